"""Compressed files, read as the one file that they hold."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from bed_common.errors import InputError

ZIP_MARK = b"PK\x03\x04"
# Measurements pack to a fifth or so, and an empty bed's zeros to a hundredth.
MAX_RATIO = 200
ALWAYS_UNPACKED_BYTES = 32 * 2**20
# Beside EOFError and OSError, what the libraries raise for a damaged or encrypted archive.
DAMAGE = (zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError, RuntimeError)
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}


def check_unpacked_size(path: Path, size: int) -> None:
    """Refuse a small file that would take the time or memory of a huge one."""
    if size > ALWAYS_UNPACKED_BYTES and size > MAX_RATIO * path.stat().st_size:
        raise InputError(f"{path}: it unpacks to more than the limit of {MAX_RATIO} times its size")


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """Open a file's content. Only that of a file which is not compressed can seek."""
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        start = file.peek(16)
        opener = next((x for mark, x in _STREAMS.items() if re.match(mark, start)), None)
        if not opener and not start.startswith(ZIP_MARK):
            yield file
            return
        try:
            content = stack.enter_context(opener(file) if opener else _only_member(path, file))
            yield io.BufferedReader(_Limited(path, content))
        except (EOFError, OSError, *DAMAGE) as error:
            raise InputError(
                f"{path}: it cannot be unpacked ({error}); copy it again, or save it as CSV"
            ) from None


def _only_member(path: Path, file: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(file)
    # macOS adds hidden files of its own.
    names = [name for name in archive.namelist() if not re.search(r"(^|/)(\.|__MACOSX)|/$", name)]
    if {"mimetype", "[Content_Types].xml"} & set(names):
        raise InputError(f"{path}: it is an office document; save it as CSV")
    if len(names) != 1:
        raise InputError(f"{path}: it holds {len(names)} files; unpack it, and name one of them")
    return archive.open(names[0])


class _Limited(io.RawIOBase):
    def __init__(self, path: Path, content: IO[bytes]) -> None:
        self._path, self._content, self._size = path, content, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._content.read(len(buffer))
        self._size += len(data)
        check_unpacked_size(self._path, self._size)
        buffer[: len(data)] = data
        return len(data)
