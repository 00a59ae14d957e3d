"""Where a table's lines come from: a text file, or the reader of another format."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Self

from bed_common.errors import InputError
from bed_recording.options import InputOptions
from bed_recording.text import detect_encoding, read_head, read_lines

_HEAD_LINES = 1000
_HEAD_CHARACTERS = 2**18
_LEAST_HEAD_LINES = 40
_BATCH_CHARACTERS = 2**20


@dataclass(frozen=True)
class Source:
    """`batches()` yields the lines afresh. They keep their numbers, so that errors can name them.

    `options` are the user's, with what the file itself states.
    """

    path: Path
    options: InputOptions
    batches: Callable[[], Iterator[list[str]]]
    in_workbook: bool = False
    # Set by a reader that has put tabs between the cells.
    tabbed: bool = False
    # Set by a reader whose lines have no heading among them.
    names: tuple[str, ...] = ()
    # The Unix time of the table's zero, where the file states it apart from the rows.
    start_epoch_s: float | None = None
    # The column that tells whose rows these are, and so holds no values.
    owner_column: int | None = None
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of_text(cls, path: Path, options: InputOptions) -> Self:
        return cls(path, options, lambda: read_lines(path, options.encoding))

    def lines(self) -> Iterator[str]:
        return (line for batch in self.batches() for line in batch)

    @cached_property
    def start(self) -> str:
        """Return how a text file begins, even if all of it is one line."""
        if self.in_workbook:
            return ""
        data = read_head(self.path, 4096)
        encoding = self.options.encoding or detect_encoding(self.path, data) or "cp1252"
        return data.decode(encoding, "replace").lstrip("\ufeff \t\r\n")

    @cached_property
    def head(self) -> list[str]:
        """Return enough of the first lines to tell the layout."""
        lines: list[str] = []
        size = filled = 0
        for line in self.lines():
            lines.append(line)
            size += len(line) + 1
            filled += bool(line.strip(' ,;\t"'))
            enough = filled >= _HEAD_LINES or size >= _HEAD_CHARACTERS
            if (enough and filled >= _LEAST_HEAD_LINES) or size > 16 * _HEAD_CHARACTERS:
                return lines
        if not filled:
            raise InputError(f"{self.path}: it is empty")
        return lines

    def first_filled(self, count: int) -> list[str]:
        return list(islice((line for line in self.head if line.strip(' ,;\t"')), count))


def batched(lines: Iterable[str]) -> Iterator[list[str]]:
    batch, size = [], 0
    for line in lines:
        batch.append(line)
        if (size := size + len(line) + 1) >= _BATCH_CHARACTERS:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
