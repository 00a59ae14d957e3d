"""Opens any input of `smartbed analyze`: a bag, channels, a hypnogram or a table."""

import argparse
from pathlib import Path

from bed_common.errors import InputError
from bed_recording.bags.metadata import is_bag
from bed_recording.edf.channels import ChannelFile
from bed_recording.edf.recording import edf_recording
from bed_recording.formats.known import open_file
from bed_recording.hypnograms.reader import edf_scoring, is_hypnogram
from bed_recording.hypnograms.scoring import found
from bed_recording.hypnograms.table import hypnogram_recordings
from bed_recording.options import DEFAULTS, InputOptions, add_input_arguments
from bed_recording.recording import Recording
from bed_recording.tables.recording import table_recordings
from bed_recording.tables.source import Source

__all__ = ["InputOptions", "add_input_arguments", "open_bed", "open_input"]


def open_bed(path: Path, bed: str | None, options: InputOptions = DEFAULTS) -> Recording:
    """Return the one bed of an input. `bed` chooses among those of a bag, or a table's people."""
    if is_bag(path):
        from bed_recording.bags.beds import choose_bed
        from bed_recording.bags.reader import Bag

        return choose_bed(Bag(path), bed)
    beds = {recording.bed: recording for recording in open_input(path, options)}
    if len(beds) == 1 and (not bed or "" in beds):
        return next(iter(beds.values()))
    if bed not in beds:
        raise InputError(f"{path}: give --bed with one of its beds, {', '.join(beds)}")
    return beds[bed]


def open_input(
    path: Path | str, options: InputOptions | argparse.Namespace = DEFAULTS
) -> list[Recording]:
    """Return a recording for each bed in the input, which is told by its content.

    A fault far into a table raises `InputError` only when `blocks()` gets there.
    """
    path = Path(path)
    if isinstance(options, argparse.Namespace):
        options = InputOptions.from_arguments(options)
    if is_bag(path):
        # The bag libraries take a while to load.
        from bed_recording.bags.beds import read_recordings

        return read_recordings(path)
    opened = open_file(path, options)
    if isinstance(opened, Source):
        return hypnogram_recordings(opened) if is_hypnogram(opened) else table_recordings(opened)
    if not isinstance(opened, ChannelFile):
        return [opened.recording()]
    if options.signal == "hypnogram":
        return [found(path, edf_scoring(opened, options)).recording()]
    return [edf_recording(opened, options)]
