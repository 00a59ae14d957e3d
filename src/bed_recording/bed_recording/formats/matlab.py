"""MATLAB files, through SciPy. Variables of one length become the columns of a table."""

import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError, refusing
from bed_recording.formats.packed import check_unpacked_size
from bed_recording.labels import SIGNAL_ROLES, find_role
from bed_recording.options import MAX_CELLS, RATE_RANGE_HZ, InputOptions
from bed_recording.signals import chosen_signal, mat_of
from bed_recording.tables.source import Source
from bed_recording.text import listed, read_mark

# SciPy loads a file whole.
MAX_BYTES = 2**30
_RATE = re.compile(r"(.*\.)?(fs|sf|sr|hz|s?rate(_?hz)?|fsample|s_?freq|sampl\w*(rate|freq\w*))")
_COMPRESSED = 15
_HEADER_BYTES = 128
_BATCH_VALUES = 100_000

Variables = dict[str, NDArray[Any]]


def read(source: Source) -> Source | None:
    path, options, mark = source.path, source.options, read_mark(source.path)
    if mark.startswith(b"MATLAB 7.3"):
        raise InputError(
            f"{path}: it is a MATLAB file of version 7.3, which is not read; save it again with "
            "save(..., '-v7')"
        )
    # Version 4 has no mark, and text is sometimes named .mat too.
    if not (mark.startswith(b"MATLAB 5.0") or (path.suffix.lower() == ".mat" and b"\0" in mark)):
        return None
    variables = _load(path, mark)
    options = _with_stated_rate(options, variables, source.notes)
    tables = {name: _by_rows(x, path, options) for name, x in variables.items() if x.size > 1}
    tables = _of_one_length(path, tables, options, source.notes)
    columns = {
        name: [name] if x.shape[1] == 1 else [f"{name}_{n + 1}" for n in range(x.shape[1])]
        for name, x in tables.items()
    }
    names = tuple(column for each in columns.values() for column in each)
    chosen = tuple(column for name in options.columns for column in columns.get(name, [name]))

    def batches() -> Iterator[list[str]]:
        step = max(1, _BATCH_VALUES // len(names))
        for start in range(0, len(next(iter(tables.values()))), step):
            parts = [_lines(table[start : start + step]) for table in tables.values()]
            yield list(map("\t".join, zip(*parts, strict=True)))

    options = replace(options, columns=chosen, decimal="point")
    return replace(source, options=options, batches=batches, tabbed=True, names=names)


def _lines(rows: NDArray[Any]) -> list[str]:
    return ["\t".join(map(str, row)) for row in rows.tolist()]


def _load(path: Path, mark: bytes) -> Variables:
    from scipy.io import loadmat, whosmat

    # SciPy raises many kinds for a damaged file.
    with refusing(f"{path}: it cannot be read as a MATLAB file:", Exception):
        size = _unpacked_bytes(path) if mark.startswith(b"MATLAB") else path.stat().st_size
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about what is left out below
            if size > MAX_BYTES:
                raise InputError(f"{path}: it is larger than the limit of 1 GiB for MATLAB files")
            # Room for cells is taken before they are read.
            if any(math.prod(x) > size for _, x, kind in whosmat(file) if kind != "sparse"):
                raise ValueError("a variable is larger than the file")
            return dict(_flat("", loadmat(file, simplify_cells=True)))


def _unpacked_bytes(path: Path) -> int:
    size = 0
    with path.open("rb") as file:
        order = "<" if file.read(_HEADER_BYTES).endswith(b"IM") else ">"
        while len(tag := file.read(8)) == 8 and size <= MAX_BYTES:
            kind, length = struct.unpack(order + "II", tag)
            end, inflater = file.tell() + length, zlib.decompressobj()
            while kind == _COMPRESSED and (data := file.read(min(2**14, end - file.tell()))):
                check_unpacked_size(path, size := size + len(inflater.decompress(data)))
            size += 0 if kind == _COMPRESSED else length
            file.seek(end)
    return size


def _flat(name: str, value: object) -> Iterator[tuple[str, NDArray[Any]]]:
    """Yield the arrays of numbers or words, also from within structs."""
    if isinstance(value, dict):
        for key, inner in value.items():
            if not key.startswith("__"):
                yield from _flat(f"{name}.{key}".lstrip("."), inner)
    elif isinstance(value, np.ndarray | float | int):
        array = np.asarray(value)
        if array.dtype.kind in "biuf":
            yield name, array.astype(np.uint8) if array.dtype.kind == "b" else array
        elif array.ndim == 1 and all(isinstance(x, str) and x.isprintable() for x in array):
            yield name, array


def _with_stated_rate(
    options: InputOptions, variables: Variables, notes: list[str]
) -> InputOptions:
    stated = {
        float(x.item()): name
        for name, x in variables.items()
        if x.size == 1 and x.dtype.kind in "iuf" and _RATE.fullmatch(name.lower())
    }
    if len(stated) != 1 or options.signal == "hypnogram":
        return options
    ((rate_hz, name),) = stated.items()
    if options.rate_hz and options.rate_hz != rate_hz:
        notes.append(f"--rate was used, though the variable {name!r} gives {rate_hz:g} Hz.")
    if options.rate_hz or not RATE_RANGE_HZ[0] <= rate_hz <= RATE_RANGE_HZ[1]:
        return options
    notes.append(f"The variable {name!r} gives the rate, {rate_hz:g} Hz.")
    return replace(options, rate_hz=rate_hz)


def _by_rows(array: NDArray[Any], path: Path, options: InputOptions) -> NDArray[Any]:
    """Return a row for each sample. Time runs along the longest side, or across a mat's cells."""
    cells = mat_of(path, options).cells if chosen_signal(options) == "mat" else 0
    axis = max(
        range(array.ndim), key=lambda i: (array.size == cells * array.shape[i], array.shape[i])
    )
    rows = np.moveaxis(array, axis, 0).reshape(array.shape[axis], -1)
    return rows[:, : MAX_CELLS + 17]  # so that a wider one is refused without being written out


def _of_one_length(
    path: Path, tables: Variables, options: InputOptions, notes: list[str]
) -> Variables:
    names = list(tables)
    if not names:
        raise InputError(f"{path}: it holds no arrays; save a table or timetable as CSV")
    roles = SIGNAL_ROLES.get(chosen_signal(options) or "", ())
    named = {*options.columns, *(re.sub(r"_\d+$", "", name) for name in options.columns)}
    wanted = [name for name in names if name in named]
    wanted = wanted or [names[i] for role in roles for i in find_role(names, role)][:1] or names
    lengths = {len(tables[name]) for name in wanted}
    if len(lengths) > 1:
        raise InputError(
            f"{path}: its variables {listed(wanted)} differ in length; choose with --columns"
        )
    if others := [name for name in names if len(tables[name]) not in lengths]:
        notes.append(f"Variables of another length were left out: {listed(others)}.")
    return {name: table for name, table in tables.items() if name not in others}
