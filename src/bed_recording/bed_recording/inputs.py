"""Opens any input of `smartbed analyze`: a bag, an EDF file, a hypnogram or a table."""

import argparse
from pathlib import Path

from bed_recording.edf.header import is_edf
from bed_recording.edf.recording import edf_recording
from bed_recording.hypnograms.reader import is_hypnogram, read_hypnogram
from bed_recording.options import DEFAULTS, InputOptions, add_input_arguments
from bed_recording.recording import Recording
from bed_recording.signals import chosen_signal
from bed_recording.tables.recording import table_recording

__all__ = ["InputOptions", "add_input_arguments", "open_input"]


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
