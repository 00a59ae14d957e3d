"""Hypnograms as YASA's `Hypnogram.to_json` and `smartbed analyze` write them."""

import json
import re
from dataclasses import replace
from datetime import datetime

from bed_common.errors import refusing
from bed_recording.hypnograms.scoring import MAX_ENTRIES, Entry, Scoring, found, score
from bed_recording.options import SECONDS_PER
from bed_recording.tables.source import Source
from bed_recording.text import read_text

_MAX_BYTES = 2**23
_MALFORMED = (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError)


def read(source: Source) -> Scoring | None:
    if not (source.start.startswith("{") and re.search(r'"(values|n_stages)"\s*:', source.start)):
        return None
    path, options, zero_s = source.path, source.options, None
    with refusing(f"{path}: it is no hypnogram of YASA:", *_MALFORMED):
        document = json.loads(read_text(path, _MAX_BYTES, options.encoding))
        step = re.fullmatch(r"(\d*\.?\d*)(s|min|h)", document["freq"].lower())
        if not step or not isinstance(labels := document["values"], list) or labels[MAX_ENTRIES:]:
            raise ValueError("freq or values")
        epoch_s = float(step[1] or 1) * SECONDS_PER[step[2]]
        first_s = float(document.get("start_s") or 0)
        entries = [Entry(first_s + n * epoch_s, epoch_s, str(x)) for n, x in enumerate(labels)]
        if document.get("start"):
            start = datetime.fromisoformat(document["start"])
            zero_s = start.replace(tzinfo=start.tzinfo or options.zone()).timestamp() - first_s
    return replace(found(path, score(path, entries, options, source.notes)), start_epoch_s=zero_s)
