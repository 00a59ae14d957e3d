"""Reads a hypnogram from a file in any format."""

from dataclasses import replace
from pathlib import Path

from bed_recording.edf.channels import ChannelFile
from bed_recording.formats.known import open_file
from bed_recording.hypnograms.names import is_code, is_vague, named_stage
from bed_recording.hypnograms.scoring import Entry, Scoring, clock_of, found, score
from bed_recording.hypnograms.table import hypnogram_layout, read_hypnogram_table, stage_columns
from bed_recording.options import DEFAULTS, InputOptions, add_hypnogram_arguments
from bed_recording.signals import chosen_signal
from bed_recording.tables.source import Source

__all__ = ["Scoring", "add_hypnogram_arguments", "edf_scoring", "is_hypnogram", "read_hypnogram"]


def read_hypnogram(path: Path | str, options: InputOptions = DEFAULTS) -> Scoring:
    path, options = Path(path), replace(options, signal="hypnogram")
    opened = open_file(path, options)
    if isinstance(opened, ChannelFile):
        return found(path, edf_scoring(opened, options))
    return found(path, read_hypnogram_table(opened)) if isinstance(opened, Source) else opened


def edf_entries(edf: ChannelFile) -> list[Entry]:
    return [Entry(a.onset_s, a.duration_s, a.text.strip()) for a in edf.annotations]


def edf_scoring(edf: ChannelFile, options: InputOptions) -> Scoring | None:
    """Return the stages among a file's annotations, if there are any."""
    entries = edf_entries(edf)
    worded = [entry for entry in entries if named_stage(entry.label)]
    wanted = options.signal == "hypnogram" or not edf.channels
    if not options.stage_codes:
        # Beside signals, a bare number or a lone letter is a marker of something else.
        if not wanted and all(
            is_vague(e.label) or (len(e.label) < 2 and not e.duration_s) for e in worded
        ):
            return None
        if len({named_stage(entry.label) for entry in worded}) > 2 or not wanted:
            entries = [entry for entry in entries if not is_code(entry.label)]
    scoring = score(edf.path, entries, options, [] if edf.channels else list(edf.notes))
    clock_s = clock_of(edf) if edf.start else None
    return scoring and replace(scoring, start_epoch_s=edf.start_epoch_s, start_clock_s=clock_s)


def is_hypnogram(source: Source) -> bool:
    """Tell whether a table shows itself to be a hypnogram."""
    options = source.options
    if signal := chosen_signal(options):
        return signal == "hypnogram"
    layout = hypnogram_layout(source)
    return bool(options.stage_codes or stage_columns(layout, options, sure=True))
