"""The one table of formats. What none of them claims is a plain table of text."""

from collections.abc import Callable
from pathlib import Path

from bed_recording.edf.channels import ChannelFile
from bed_recording.edf.header import is_edf
from bed_recording.edf.reader import EdfFile
from bed_recording.formats import (
    first_row,
    grids,
    labelled,
    matlab,
    scoring_xml,
    visbrain,
    wfdb_annotations,
    wfdb_record,
    withings,
    workbook,
    yasa_json,
)
from bed_recording.hypnograms.scoring import Scoring
from bed_recording.options import InputOptions
from bed_recording.tables.source import Source

Opened = Source | ChannelFile | Scoring


def _edf(source: Source) -> EdfFile | None:
    if source.in_workbook or not is_edf(source.path):
        return None
    return EdfFile(source.path, source.options.zone())


# Each returns None for a file that is not its own. Those of binary files come first. The lines of
# a workbook go on to the later readers, since any layout may have been saved as one.
READERS: tuple[Callable[[Source], Opened | None], ...] = (
    workbook.read,
    _edf,
    wfdb_record.read,
    wfdb_annotations.read_binary,
    matlab.read,
    scoring_xml.read,
    yasa_json.read,
    visbrain.read,
    wfdb_annotations.read_text,
    withings.read,
    first_row.read,
    grids.read,
    labelled.read,
)


def open_file(path: Path, options: InputOptions) -> Opened:
    source = Source.of_text(path, options)
    for read in READERS:
        opened = read(source)
        if isinstance(opened, Source) and not opened.names:
            source = opened
        elif opened is not None:
            return opened
    return source


def open_channels(path: Path, options: InputOptions) -> ChannelFile:
    """Open a polysomnogram: a WFDB record, or else EDF."""
    return wfdb_record.read(Source.of_text(path, options)) or EdfFile(path, options.zone())
