"""Replaces a file in one step, so that a failure leaves either the old content or the new."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: Path, *, private: bool = False, durable: bool = True) -> Iterator[Path]:
    """Yield a draft to write, which takes the file's place unless the block fails.

    A `private` file is for this user alone. A `durable` one waits for the disk, and so outlives a
    power cut.
    """
    draft = draft_of(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft.unlink(missing_ok=True)
    try:
        draft.touch(0o600 if private else 0o666)
        yield draft
        if durable:
            sync(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    if durable:
        sync(path.parent)


def replace_text(path: Path, text: str, *, private: bool = False, durable: bool = True) -> None:
    with replacing(path, private=private, durable=durable) as draft:
        draft.write_text(text, "utf-8")


def draft_of(path: Path) -> Path:
    """Return the name under which a file is written before it takes its place."""
    return path.with_name(f".{path.name}.draft")


def sync(path: Path) -> None:
    """Make a file, or the names in a folder, outlive a power cut, where the system can."""
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
