"""Users' files as text, whichever way they were saved."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import IO

from bed_common.errors import InputError
from bed_recording.formats.packed import open_bytes

# A night of 1056 cells at 10 Hz is about 1 GB as text.
MAX_FILE_BYTES = 64 * 2**30
MAX_TEXT_BYTES = 16 * 2**20
MAX_LINE_CHARACTERS = 2**20
_HEAD_BYTES = 2**18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "an archive in an archive; unpack it first",
    b"\xd0\xcf\x11\xe0": "a workbook of Excel 2003, or has a password; save it as .xlsx or CSV",
    b"\x1f\x8b": "an archive in an archive; unpack it first",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
    b"\x89HDF": "an HDF5 file; save its signal as CSV",
    b"PAR1": "a Parquet file; save it as CSV",
}
# A code page leaves no mark, but these words come out right in only one.
_TELLING_WORDS = {
    "cp1250": ("čas",),
    "cp1251": ("время", "час", "дата"),
    "cp1253": ("χρόνος", "ώρα"),
    "cp932": ("時間", "時刻"),
    "gbk": ("时间",),
    "cp950": ("時間",),
    "cp949": ("시간",),
}


def read_text(path: Path | str, limit_bytes: int = MAX_TEXT_BYTES, encoding: str = "") -> str:
    """Return a small file's text, with newlines as `\\n`. Its encoding is found unless given."""
    path = Path(path)
    data = read_head(path, limit_bytes + 1)
    if len(data) > limit_bytes:
        raise InputError(f"{path}: it is larger than the limit of {limit_bytes} bytes")
    # Spaces end the text, so that a last accent is not taken for the start of a UTF-8 letter.
    encoding = encoding or detect_encoding(path, data + b"  ")
    if not encoding:
        raise InputError(f"{path}: its code page cannot be told; save it as UTF-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(encoding, "replace")
        line = len(re.findall(r"\r\n?|\n", before)) + 1
        raise InputError(
            f"{path}, line {line}: the byte {error.object[error.start]:#04x} is not valid "
            f"{encoding.removesuffix('-sig')}; retype it, and save the file as UTF-8"
        ) from None
    except UnicodeError:
        raise InputError(f"{path}: it is not valid {encoding}; save it as UTF-8") from None
    return re.sub(r"\r\n?", "\n", text).lstrip("\ufeff")


@contextmanager
def open_content(path: Path, encoding: str = "") -> Iterator[IO[bytes]]:
    """Open an ordinary file, unpacking it if it is compressed. Errors become sentences."""
    with _reading(path, encoding):
        _check_file(path)
        with open_bytes(path) as content:
            yield content


def read_head(path: Path, size: int) -> bytes:
    """Return the first bytes of a file's content."""
    with open_content(path) as content:
        return content.read(size)


def read_mark(path: Path) -> bytes:
    """Return the first bytes as they are stored, which name most binary formats."""
    with _reading(path):
        _check_file(path)
        with path.open("rb") as file:
            return file.read(128)


def _check_file(path: Path) -> None:
    status = path.stat()
    if not path.is_file():
        raise InputError(f"{path}: it is {'a folder' if path.is_dir() else 'not a file'}")
    if status.st_size > MAX_FILE_BYTES:
        raise InputError(f"{path}: it is larger than the limit of {MAX_FILE_BYTES >> 30} GiB")


def read_lines(path: Path, encoding: str = "", batch: int = 2**20) -> Iterator[list[str]]:
    """Yield the lines, without their ends, in lists of about `batch` characters."""
    encoding = encoding or detect_encoding(path, read_head(path, _HEAD_BYTES)) or "cp1252"
    with (
        open_content(path, encoding) as content,
        io.TextIOWrapper(content, encoding, "smartbed") as file,
    ):
        rest, count = file.read(1).lstrip("\ufeff"), 0
        while text := file.read(batch):
            *lines, rest = (rest + text).split("\n")
            count += len(lines)
            if len(rest) > MAX_LINE_CHARACTERS:
                raise InputError(
                    f"{path}, line {count + 1}: it is longer than the limit of "
                    f"{MAX_LINE_CHARACTERS} characters"
                )
            if lines:
                yield lines
        if rest:
            yield [rest]


def detect_encoding(path: Path, data: bytes) -> str:
    """Return the encoding of a file that starts with `data`, or "" for an unknown code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for mark, what in _NOT_TEXT.items():
        if data.startswith(mark):
            raise InputError(f"{path}: it is {what}")
    if data[257:262] == b"ustar":
        raise InputError(f"{path}: it is a tar archive; unpack it first")
    start = data[:4096].rstrip(b"\0") or data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > 2 + len(start) / 20:
        raise InputError(f"{path}: it is not text, and no binary format that smartbed reads")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return _declared(data) or _code_page(data)
    return "utf-8"


def _declared(data: bytes) -> str:
    """Return the code page that an XML file names. An editor may have left a stale "UTF-8"."""
    found = re.match(rb"\s*<\?xml[^>]{0,80}encoding=[\"']([\w-]{1,40})", data)
    name = found[1].decode() if found else ""
    try:
        return name if "utf" not in name.lower() and b"<?xml".decode(name) == "<?xml" else ""
    except (LookupError, UnicodeError):
        return ""


def _code_page(data: bytes) -> str:
    for encoding, words in _TELLING_WORDS.items():
        text = data.decode(encoding, "replace").lower()
        if any(word in text for word in words):
            return encoding
    if _is_damaged_utf8(data):
        return "utf-8"
    # Latin scripts have an accent here and there; other scripts fill whole words with high bytes.
    if words_of_high_bytes := re.findall(rb"[\x80-\xff]{4,}", data):
        russian = (word.decode("cp1251", "replace") for word in words_of_high_bytes)
        return "cp1251" if all(re.fullmatch("[А-ЯЁ]?[а-яё]+", word) for word in russian) else ""
    # Letters of Polish and Czech that would be signs, or nothing, in the Western page.
    central = rb"[\x8d\x8f\x9d]|[a-z\xf3][\xb9\xbf\x9f][a-z]|[\xa3\xaf\xb3][a-z\xf3]|[a-z]{3}\xb3"
    return "cp1250" if re.search(central, data) else "cp1252"


def _is_damaged_utf8(data: bytes) -> bool:
    """Tell UTF-8 with stray bytes, whose sound letters a code page would garble."""
    letters = re.findall(r"[^\0-\x7f]", data.decode("utf-8", "replace"))
    stray = letters.count("\ufffd")
    if len(letters) >= 2 * stray:
        return True
    # Asian code pages hit on valid UTF-8 by chance, but not on an accent within a Latin word.
    return bool(re.search(rb"[A-Za-z][\xc3-\xc5][\x80-\xbf][a-z]", data))


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Read stray bytes as cp1252: a long table may show its first accent far from its start."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("smartbed", _as_western)


@contextmanager
def _reading(path: Path, encoding: str = "") -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except OSError as error:
        raise InputError(f"{path}: it cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: it is not valid {encoding}; save it as UTF-8") from None


@lru_cache(maxsize=4096)
def words_of(text: str) -> tuple[str, ...]:
    """Split a heading or label into lower-case words and numbers, without accents."""
    text = re.sub(r"\x1b\[[\d;]*m|</?\w+>", "", text[:200])
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    plain = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFC", plain))
    return tuple(re.findall(r"[^\W\d_]+|\d+", plain.casefold()))


def shown(text: str) -> str:
    """Quote a piece of a file for a one-line message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(names: Sequence[str]) -> str:
    """Quote some of a file's names for a one-line message."""
    return ", ".join(map(shown, names[:24])) + (", ..." if len(names) > 24 else "")
