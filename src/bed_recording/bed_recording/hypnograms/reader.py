"""Reads a hypnogram from EDF+ annotations, Profusion or NSRR XML, or text."""

from dataclasses import replace
from pathlib import Path

from bed_common.errors import InputError
from bed_recording.edf.header import is_edf
from bed_recording.edf.reader import EdfFile
from bed_recording.hypnograms.names import is_code, named_stage
from bed_recording.hypnograms.scoring import Entry, Scoring, clock_of, score
from bed_recording.hypnograms.table import hypnogram_layout, read_hypnogram_table, stage_columns
from bed_recording.hypnograms.xml_file import read_xml
from bed_recording.options import DEFAULTS, InputOptions, add_hypnogram_arguments
from bed_recording.signals import chosen_signal
from bed_recording.text import read_lines

__all__ = ["Scoring", "add_hypnogram_arguments", "edf_scoring", "is_hypnogram", "read_hypnogram"]


def read_hypnogram(path: Path | str, options: InputOptions = DEFAULTS) -> Scoring:
    path = Path(path)
    if is_edf(path):
        scoring = edf_scoring(EdfFile(path, options.zone()), replace(options, signal="hypnogram"))
    elif _is_xml(path, options):
        scoring = read_xml(path, options)
    else:
        scoring = read_hypnogram_table(path, options)
    if scoring is None:
        raise InputError(
            f"{path}: it holds no sleep stages that smartbed knows; --stage-codes can name others"
        )
    return scoring


def edf_scoring(edf: EdfFile, options: InputOptions) -> Scoring | None:
    """Return the stages among a file's annotations, if there are any."""
    entries = [Entry(a.onset_s, a.duration_s, a.text.strip()) for a in edf.annotations]
    worded = [entry for entry in entries if named_stage(entry.label)]
    wanted = options.signal == "hypnogram" or not edf.channels
    if not options.stage_codes:
        # Beside signals, a bare number or a lone letter is a marker of something else.
        if not wanted and all(len(e.label) < 2 and not e.duration_s for e in worded):
            return None
        if len({named_stage(entry.label) for entry in worded}) > 2 or not wanted:
            entries = [entry for entry in entries if not is_code(entry.label)]
    scoring = score(edf.path, entries, options, [] if edf.channels else list(edf.notes))
    clock_s = clock_of(edf) if edf.start else None
    return scoring and replace(scoring, start_epoch_s=edf.start_epoch_s, start_clock_s=clock_s)


def is_hypnogram(path: Path, options: InputOptions) -> bool:
    """Tell whether a text file shows itself to be a hypnogram."""
    if _is_xml(path, options):
        return True
    if chosen_signal(options):
        return False
    layout = hypnogram_layout(path, options)
    return bool(options.stage_codes or stage_columns(layout, options, sure=True))


def _is_xml(path: Path, options: InputOptions) -> bool:
    try:
        lines = next(read_lines(path, options.encoding, 4096), [])
    except InputError:
        if path.suffix.lower() == ".xml":
            return True  # all on one long line, or unreadable, as its reader will say
        raise
    return "".join(lines).lstrip().startswith("<")
