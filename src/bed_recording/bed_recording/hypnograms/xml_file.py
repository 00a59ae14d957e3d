"""Hypnograms as Compumedics Profusion and the National Sleep Research Resource write them."""

import io
import math
import re
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from bed_common.errors import InputError
from bed_common.results import EPOCH_S
from bed_recording.hypnograms.scoring import Entry, Scoring, score
from bed_recording.options import InputOptions
from bed_recording.tables.dates import split_moment
from bed_recording.text import read_text, shown

# A night's scoring is under 2 MB and four levels deep.
MAX_XML_BYTES = 32 * 2**20
MAX_XML_DEPTH = 32


def read_xml(path: Path, options: InputOptions) -> Scoring | None:
    epoch_s, codes, entries, clock_s = EPOCH_S, [], [], None
    for tag, element in _elements(path, options):
        if tag == "epochlength":
            epoch_s = _seconds(path, tag, element.text) or EPOCH_S
        elif tag == "sleepstage":
            codes.append((element.text or "").strip())
        elif tag == "scoredevent":
            fields = {_name(child): (child.text or "").strip() for child in element}
            label = fields.get("eventconcept") or fields.get("name", "")
            if label.lower() == "recording start time":
                clock = re.sub(
                    r".*?(\d\d?)\D(\d\d)\D(\d\d)$", r"\1:\2:\3", fields.get("clocktime", "")
                )
                clock_s = moment.clock_s if (moment := split_moment(clock)) else None
            else:
                times = (_seconds(path, name, fields.get(name)) for name in ("start", "duration"))
                entries.append(Entry(next(times), next(times), label))
    epoch_s = options.epoch_length_s or epoch_s
    entries += [Entry(index * epoch_s, epoch_s, code or "9") for index, code in enumerate(codes)]
    # Profusion's format fixes what its numbers mean.
    options = replace(options, stage_codes=f"rem5,{options.stage_codes}") if codes else options
    scoring = score(path, entries, options, [])
    return scoring and replace(scoring, start_clock_s=clock_s)


def _elements(path: Path, options: InputOptions) -> list[tuple[str, Element]]:
    text = read_text(path, MAX_XML_BYTES, options.encoding)
    # The declared encoding is often wrong once an editor has saved the file again.
    text = re.sub(r"^\s*<\?xml[^>]*>", lambda found: "\n" * found[0].count("\n"), text)
    depth, elements = 0, []
    try:
        for step, element in iterparse(io.StringIO(text), ("start", "end")):
            depth += 1 if step == "start" else -1
            if depth > MAX_XML_DEPTH:
                raise InputError(f"{path}: it nests deeper than the limit of {MAX_XML_DEPTH}")
            if step == "end":
                elements.append((_name(element), element))
    except ParseError as error:
        raise InputError(f"{path}: it is not well-formed XML: {error}") from None
    except DefusedXmlException:
        raise InputError(f"{path}: it declares XML entities, which are not read") from None
    return elements


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2].lower()


def _seconds(path: Path, name: str, text: str | None) -> float:
    try:
        value = float((text or ("" if name == "start" else "0")).replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or (value < 0 and name != "start"):
        raise InputError(f"{path}: the {name} {shown(text or '')} is not a number of seconds")
    return value
