"""Scorings as XML: Compumedics Profusion, the National Sleep Research Resource, and Alice."""

import io
import math
import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from bed_common.errors import InputError
from bed_recording.hypnograms.scoring import Entry, Scoring, found, row_length_s, score
from bed_recording.options import InputOptions
from bed_recording.tables.dates import split_moment
from bed_recording.tables.source import Source
from bed_recording.text import read_text, shown

# A night's scoring is under 2 MB and seven levels deep, with under 100,000 tags.
MAX_XML_BYTES = 32 * 2**20
MAX_XML_DEPTH = 32
MAX_XML_TAGS = 500_000

Elements = list[tuple[str, Element]]


def read(source: Source) -> Scoring | None:
    if not source.start.startswith("<"):
        return None
    elements = _elements(source.path, source.options)
    dialect = _alice if any(tag == "stagingdata" for tag, _ in elements) else _profusion
    return found(source.path, dialect(source.path, elements, source.options))


def _alice(path: Path, elements: Elements, options: InputOptions) -> Scoring | None:
    """Read Philips' RML, which lists each change of stage."""
    first = dict(reversed(elements))
    notes = []
    for scorer in ("userstaging", "machinestaging"):
        lists = ([x for x in part if _name(x) == "stage"] for part in first.get(scorer, ()))
        if stages := next(filter(None, lists), []):
            break
        notes = ["No person scored these stages; they are the polysomnograph's own."]
    session = {_name(x): (x.text or "").strip() for x in first.get("session", ())}
    entries = [Entry(_seconds(path, "start", x.get("Start")), 0, x.get("Type", "")) for x in stages]
    if entries:
        left_s = _seconds(path, "duration", session.get("duration")) - entries[-1].onset_s
        ends_s = [entry.onset_s for entry in entries[1:]] + [entries[-1].onset_s + max(0, left_s)]
        entries = [
            x._replace(duration_s=max(0.0, end_s - x.onset_s))
            for x, end_s in zip(entries, ends_s, strict=True)
        ]
    for tag, element in elements:
        if tag == "event" and element.get("Start"):
            times = (_seconds(path, x.lower(), element.get(x)) for x in ("Start", "Duration"))
            entries.append(Entry(next(times), next(times), element.get("Type", "")))
    for mark in ("lightsoff", "lightson"):
        if session.get(mark, "").isdecimal() and float(session[mark]):
            entries.append(Entry(float(session[mark]), 0, mark))
    scoring = score(path, entries, options, notes)
    try:
        start = datetime.fromisoformat(session.get("recordingstart", ""))
        start_s = start.replace(tzinfo=start.tzinfo or options.zone()).timestamp()
    except (ValueError, OverflowError):
        return scoring
    clock_s = 3600.0 * start.hour + 60 * start.minute + start.second
    return scoring and replace(scoring, start_epoch_s=start_s, start_clock_s=clock_s)


def _profusion(path: Path, elements: Elements, options: InputOptions) -> Scoring | None:
    epoch_s, codes, entries, clock_s = 0.0, [], [], None
    notes: list[str] = []
    for tag, element in elements:
        if tag == "epochlength":
            epoch_s = _seconds(path, tag, element.text)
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
    if codes and (options.epoch_length_s or not epoch_s):
        epoch_s = row_length_s(path, len(codes), options, notes)
    entries += [Entry(index * epoch_s, epoch_s, code or "9") for index, code in enumerate(codes)]
    # Profusion's format fixes what its numbers mean.
    options = replace(options, stage_codes=f"rem5,{options.stage_codes}") if codes else options
    scoring = score(path, entries, options, notes)
    return scoring and replace(scoring, start_clock_s=clock_s)


def _elements(path: Path, options: InputOptions) -> Elements:
    text = read_text(path, MAX_XML_BYTES, options.encoding)
    # Counted before parsing, since each tag or attribute takes fifty times its size in memory.
    if text.count("<") + text.count("=") > MAX_XML_TAGS:
        raise InputError(
            f"{path}: it has more than the limit of {MAX_XML_TAGS} tags and attributes"
        )
    # The declared encoding is often wrong once an editor has saved the file again.
    text = re.sub(r"^\s*<\?xml[^>]*>", lambda match: "\n" * match[0].count("\n"), text)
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
