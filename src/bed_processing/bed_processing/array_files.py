"""Files of plain arrays (npz, without pickles), in which models and epochs are kept."""

import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bed_common.drafts import replacing
from bed_common.errors import InputError, refusing

Arrays = dict[str, NDArray[Any]]
# Over a month of seconds, and hundreds of times any model.
_MOST_BYTES = 200_000_000


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    with (
        refusing(f"cannot write {path}:", OSError),
        replacing(path) as draft,
        draft.open("wb") as file,
    ):
        np.savez_compressed(file, **arrays)


def write_archive(path: Path, kind: str, version: int, arrays: Mapping[str, Any]) -> None:
    """Write a file of the sleep stage, which says what it holds and in which version."""
    write_arrays(path, {"kind": kind, "format_version": version, **arrays})


def read_arrays(path: Path, what: str) -> Arrays:
    """Return every array of an npz file. `what` it should be is for the error."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MOST_BYTES:
                raise ValueError("too large")
            return {
                name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name))
                for name in archive.namelist()
            }
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}.") from None
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, RuntimeError, MemoryError):
        raise InputError(f"{path}: is damaged, or is not {what}.") from None


def read_archive(path: Path, kind: str, version: int) -> Arrays:
    what = f"smartbed's file of sleep {kind}"
    arrays = read_arrays(path, what)
    found = str(arrays.get("format_version"))
    if "kind" not in arrays or not found.isdigit():
        raise InputError(f"{path}: is not {what}.")
    if str(arrays["kind"]) != kind:
        raise InputError(f"{path}: holds sleep {arrays['kind']}, not sleep {kind}.")
    if int(found) > version:
        raise InputError(
            f"{path}: has format {found}, and this smartbed reads only up to {version}; "
            "update smartbed."
        )
    return arrays
