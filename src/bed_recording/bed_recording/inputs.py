"""Opens any input of `smartbed analyze`: a bag, an EDF file, a hypnogram or a table."""

import argparse
from pathlib import Path

from bed_common.errors import InputError
from bed_recording.edf.header import is_edf
from bed_recording.edf.recording import edf_recording
from bed_recording.hypnograms.reader import is_hypnogram, read_hypnogram
from bed_recording.options import DEFAULTS, InputOptions, add_input_arguments
from bed_recording.recording import Recording
from bed_recording.signals import chosen_signal
from bed_recording.tables.recording import table_recording

__all__ = ["InputOptions", "add_input_arguments", "open_bed", "open_input"]


def open_bed(path: Path, bed: str | None, options: InputOptions = DEFAULTS) -> Recording:
    """Return the one bed of an input. `bed` chooses among those of a bag."""
    from bed_recording.bags.beds import choose_bed
    from bed_recording.bags.reader import Bag, is_bag

    if is_bag(path):
        return choose_bed(Bag(path), bed)
    found = {recording.bed: recording for recording in open_input(path, options)}
    if len(found) == 1 and (not bed or "" in found):
        return next(iter(found.values()))
    if bed not in found:
        raise InputError(f"{path}: give --bed with one of its beds, {', '.join(found)}")
    return found[bed]


def open_input(
    path: Path | str, options: InputOptions | argparse.Namespace = DEFAULTS
) -> list[Recording]:
    """Return a recording for each bed in the input, which is told by its content.

    A fault far into a table raises `InputError` only when `blocks()` gets there.
    """
    # The bag libraries take a while to load.
    from bed_recording.bags.reader import is_bag

    path = Path(path)
    if isinstance(options, argparse.Namespace):
        options = InputOptions.from_arguments(options)
    if is_bag(path):
        from bed_recording.bags.beds import read_recordings

        return read_recordings(path)
    signal = chosen_signal(options)
    if signal != "hypnogram" and is_edf(path):
        return [edf_recording(path, options)]
    if signal == "hypnogram" or is_hypnogram(path, options):
        return [read_hypnogram(path, options).recording()]
    return [table_recording(path, options)]
