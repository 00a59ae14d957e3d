"""Reads any rosbag2 bag in bounded memory, and changes nothing in it."""

import io
import shutil
import tempfile
import weakref
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import zstandard

from bed_common.errors import InputError
from bed_recording.bags import metadata, schemas
from bed_recording.bags.mcap_reader import MAX_RECORD_BYTES, McapFile
from bed_recording.bags.metadata import is_bag as is_bag
from bed_recording.bags.storage import (
    NEVER_NS,
    Contents,
    Message,
    NewerFormatError,
    Storage,
    joined,
)
from bed_recording.nodes import rosbag2

# Further notes would bury the report.
MAX_NOTES = 20
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Bag:
    """A bag in MCAP or SQLite: whole, split, compressed, being recorded, or torn by a crash.

    Finished files are read through `rosbag2_py` where that is installed, unless `backend` is
    "builtin". `notes` gains a sentence for each part that cannot be read.
    """

    def __init__(self, path: Path, backend: str = "auto") -> None:
        path = Path(path)
        self.path = path.parent if path.name == metadata.NAME else path
        self.notes: list[str] = []
        if backend == "rosbag2":
            rosbag2.require()
        self._through_rosbag2 = backend != "builtin" and rosbag2.is_installed()
        self._files: list[tuple[Storage, Contents]] = []
        with self._explained():
            self._open()
        contents = joined(contents for _, contents in self._files)
        self.topics = contents.topics
        # The times of recording of the first and the last message; 0 in an empty bag.
        self.start_ns, self.end_ns = min(contents.start_ns, contents.end_ns), contents.end_ns

    def messages(
        self, names: Collection[str] | None = None, start_ns: int = 0, end_ns: int = NEVER_NS
    ) -> Iterator[Message]:
        """Yield the named topics, or all, from `start_ns` to before `end_ns`, as recorded."""
        with self._explained():
            for file, contents in self._files:
                held = [name for name in contents.topics if names is None or name in names]
                if held and contents.end_ns >= start_ns and contents.start_ns < end_ns:
                    found = file.messages(held, start_ns, end_ns)
                    yield from map(_expanded, found) if self._compressed_messages else found

    def decode(self, name: str, data: bytes) -> Any:
        """Return a topic's message as an object with its fields."""
        try:
            return schemas.decode(self.topics[name], data)
        except ValueError as error:
            raise InputError(f"{self.path}: a message on {name} is {error}") from None

    def note(self, sentence: str) -> None:
        if sentence not in self.notes and len(self.notes) < MAX_NOTES:
            self.notes.append(sentence)

    def _open(self) -> None:
        if not self.path.exists():
            raise InputError(f"{self.path}: there is no such bag")
        if not is_bag(self.path):
            raise InputError(f"{self.path}: it is not a bag{_bags_inside(self.path)}")
        whole = self.path.is_dir()
        stated = metadata.read_metadata(self.path if whole else self.path.parent)
        self._compressed_messages = str(stated.get("compression_mode")).lower() == "message"
        paths = metadata.storage_files(self.path) if whole else [self.path]
        if not paths:
            raise InputError(f"{self.path}: the bag holds no .mcap or .db3 file")
        if whole and isinstance(listed := stated.get("relative_file_paths"), list):
            present = {path.name.removesuffix(".zstd") for path in paths}
            for name in (Path(str(entry)).name for entry in listed):
                if name.removesuffix(".zstd") not in present:
                    self.note(f"The bag's file {name} is missing.")
        refusals = []
        for path in paths:
            try:
                file = self._storage(path)
                self._files.append((file, file.contents()))
            except NewerFormatError:
                raise
            except InputError as error:
                refusals.append(error)
                self.note(f"The bag's file {path.name} cannot be read, and is left out.")
        if not self._files:
            raise refusals[0]

    def _storage(self, path: Path) -> Storage:
        if path.suffix == ".zstd":
            path = self._decompressed(path)
        file: Storage
        if path.suffix == ".mcap":
            file = mcap = McapFile(path, self.note)
            if not (self._through_rosbag2 and mcap.is_finished()):
                return file
        else:
            from bed_recording.bags.sqlite import SqliteFile

            file = SqliteFile(path)
        return rosbag2.Rosbag2File(path, file) if self._through_rosbag2 else file

    def _decompressed(self, path: Path) -> Path:
        """Return a plain copy of a compressed file, which lasts as long as this object."""
        folder = tempfile.mkdtemp(prefix="smartbed-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        plain = Path(folder, path.stem)
        with path.open("rb") as source, plain.open("wb") as target:
            try:
                zstandard.ZstdDecompressor().copy_stream(source, target)
            except zstandard.ZstdError as error:
                raise InputError(f"{path}: it cannot be decompressed: {error}") from None
        return plain

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"{error.filename or self.path}: {error.strerror}") from None
        except zstandard.ZstdError as error:
            raise InputError(f"{self.path}: a message cannot be decompressed: {error}") from None


def _expanded(message: Message) -> Message:
    name, time_ns, data = message
    if data.startswith(_ZSTD_MAGIC):
        plain = io.BytesIO()
        with zstandard.ZstdDecompressor().stream_reader(data) as reader:
            while plain.tell() < MAX_RECORD_BYTES and plain.write(reader.read(2**16)):
                pass
        data = plain.getvalue()
    return name, time_ns, data


def _bags_inside(path: Path) -> str:
    """Point from the folder of a site or of a bed to one of its bags."""
    found = (file for depth in range(1, 4) for file in path.glob("*/" * depth + metadata.NAME))
    first = next(found, None) if path.is_dir() else None
    return f"; name one inside it, such as {first.parent}" if first else ""
