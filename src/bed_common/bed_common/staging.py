"""Fills an output folder all at once, and never at the cost of an input."""

import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from bed_common.errors import InputError


@contextmanager
def staged(folder: Path, inputs: Collection[Path], replaces: Collection[str]) -> Iterator[Path]:
    """Yield an empty folder whose files move into `folder`, unless the block fails.

    `replaces` names files to remove if not written anew, as they would pass for part of this run.
    """
    _check(folder, inputs, replaces)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: it is not a folder; change --out")
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with tempfile.TemporaryDirectory(prefix=".smartbed-", dir=folder) as staging:
            yield Path(staging)
            written = {path.name for path in Path(staging).iterdir()}
            _check(folder, inputs, written)
            for name in written:
                Path(staging, name).replace(folder / name)
    finally:
        for path in made:
            if path.is_dir() and not any(path.iterdir()):
                path.rmdir()
    for name in set(replaces) - written:
        (folder / name).unlink(missing_ok=True)


def _check(folder: Path, inputs: Collection[Path], names: Collection[str]) -> None:
    for path in (folder / name for name in names):
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"{path} is an input, and would be replaced; change --out")
        if path.is_dir():
            raise InputError(f"{path}: it is a folder, where a file must go; change --out")
