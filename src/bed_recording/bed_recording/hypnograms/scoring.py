"""Turns a scorer's entries into epochs of 30 s and events."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.results import EPOCH_S, Depth, Event, Hypnogram, Sleep, SleepDepth
from bed_recording.edf.channels import ChannelFile
from bed_recording.hypnograms.names import (
    UNKNOWN,
    Stage,
    event_kind,
    key_of,
    lights_mark,
    means_no_stage,
    stages_of,
)
from bed_recording.options import MAX_SPAN_S, InputOptions
from bed_recording.recording import Recording
from bed_recording.tables.dates import DAY_S
from bed_recording.text import listed, shown

MAX_ENTRIES = 1_000_000
# An unknown word that alone fills so many epochs is a stage, and no event.
_EPOCHS_OF_A_STAGE = 3


class Entry(NamedTuple):
    """A stage or an event. `duration_s` is 0 where none is given."""

    onset_s: float
    duration_s: float
    label: str


@dataclass(frozen=True)
class Scoring:
    """Times count from the file's own zero.

    `start_epoch_s` is that zero as a Unix time, and `start_clock_s` as a time of day, if known.
    """

    hypnogram: Hypnogram
    events: list[Event]
    start_epoch_s: float | None = None
    start_clock_s: float | None = None
    notes: list[str] = field(default_factory=list)
    # These are as in `Recording`.
    depths: SleepDepth | None = None
    sleep_only: bool = False
    lights_off_s: float | None = None
    lights_on_s: float | None = None

    def recording(self) -> Recording:
        events, notes = _with_apneas(self.events), list(self.notes)
        if self.events and not events:
            notes.append(f"It scores no apneas; other events left out: {len(self.events)}.")
        return Recording(
            sensors=frozenset(),
            blocks=lambda: iter(()),
            to_epoch_s=self.start_epoch_s,
            hypnogram=self.hypnogram,
            depths=self.depths,
            sleep_only=self.sleep_only,
            events=events,
            lights_off_s=self.lights_off_s,
            lights_on_s=self.lights_on_s,
            notes=notes,
        )

    def on_clock_of(self, edf: ChannelFile) -> Hypnogram:
        """Return the stages with times from the start of the polysomnogram that was scored."""
        shift_s = 0.0
        if self.start_epoch_s is not None and edf.start_epoch_s is not None:
            shift_s = self.start_epoch_s - edf.start_epoch_s
        elif self.start_clock_s is not None and edf.start is not None:
            shift_s = (self.start_clock_s - clock_of(edf) + DAY_S / 2) % DAY_S - DAY_S / 2
        return replace(self.hypnogram, time_s=self.hypnogram.time_s + shift_s)


def clock_of(edf: ChannelFile) -> float:
    """Return the time of day at which a file with a known start starts."""
    assert edf.start is not None
    midnight = edf.start.replace(hour=0, minute=0, second=0, microsecond=0)
    return (edf.start - midnight).total_seconds()


def score(
    path: Path, entries: Sequence[Entry], options: InputOptions, notes: list[str]
) -> Scoring | None:
    """Give each epoch the stage at its middle. Return None if no entry is a stage."""
    entries = sorted(entries, key=lambda entry: entry.onset_s)
    stages = stages_of(path, [entry.label for entry in entries], options.stage_codes, notes)
    staged = [entry for entry in entries if stages[entry.label] is not None]
    if all(stages[entry.label] == UNKNOWN for entry in staged):
        return None
    others = [entry for entry in entries if stages[entry.label] is None]
    spans = _spans(staged, options.epoch_length_s)
    start_s, end_s = spans[0][0], max(end for _, end in spans)
    if not end_s - start_s <= MAX_SPAN_S or not abs(start_s) <= MAX_SPAN_S:
        raise InputError(f"{path}: its stages span more than {MAX_SPAN_S / 86400:g} days")
    middles_s = start_s + (np.arange(max(1, round((end_s - start_s) / EPOCH_S))) + 0.5) * EPOCH_S
    epochs = np.full(len(middles_s), Sleep.UNKNOWN, dtype=np.uint8)
    depths, covered = np.zeros_like(epochs), np.zeros(len(middles_s), dtype=bool)
    clashes = 0
    for entry, (first, stop) in zip(staged, middles_s.searchsorted(spans), strict=True):
        stage, depth, _ = stages[entry.label] or UNKNOWN
        clashes += bool((covered[first:stop] & (epochs[first:stop] != stage)).any())
        epochs[first:stop], depths[first:stop], covered[first:stop] = stage, depth, True
    if clashes > max(2, len(staged) / 50):
        raise InputError(
            f"{path}: {clashes} stages overlap others; check their times and durations"
        )
    _refuse_unknown_stages(path, others, start_s, covered, doubtful_initials(stages))
    if not covered.all():
        notes.append(f"Epochs without a stage: {int((~covered).sum())}.")
    unread = {e.label for e in others if e.label}
    if unread := {label for label in unread if not (event_kind(label) or lights_mark(label))}:
        notes.append(f"Left out, as no stages: {listed(sorted(unread))}.")
    qualities = (epochs != Sleep.UNKNOWN).astype(np.float32)
    hypnogram = Hypnogram(time_s=start_s, stages=epochs, qualities=qualities, method="scored")
    scoring = Scoring(hypnogram, _events(others), notes=notes)
    if depths.any():
        known = (depths != Depth.UNKNOWN).astype(np.float32)
        told = SleepDepth(time_s=start_s, depths=depths, qualities=known, method="scored")
        scoring = replace(scoring, depths=told)
    off_s, on_s = _lights(others, notes)
    vague = any(stage and stage.vague for stage in stages.values())
    return replace(scoring, sleep_only=vague, lights_off_s=off_s, lights_on_s=on_s)


def unstaged_recording(entries: Sequence[Entry]) -> Recording:
    """Return the apneas and the lights of annotations that hold no stages."""
    notes: list[str] = []
    off_s, on_s = _lights(entries, notes)
    return Recording(
        sensors=frozenset(),
        blocks=lambda: iter(()),
        events=_with_apneas(_events(entries)),
        lights_off_s=off_s,
        lights_on_s=on_s,
        notes=notes,
    )


def row_length_s(path: Path, rows: int, options: InputOptions, notes: list[str]) -> float:
    """Return how long a stage lasts that has no time. An assumed length is stated, or asked."""
    if options.epoch_length_s:
        return options.epoch_length_s
    if options.rate_hz:
        length_s = 1 / options.rate_hz
        # 0.033 Hz means 30 s.
        return round(length_s) if abs(length_s - round(length_s)) < 0.02 * length_s else length_s
    if rows * EPOCH_S > DAY_S:
        raise InputError(
            f"{path}: its {rows} stages have no times, and at 30 s each would last "
            f"{rows * EPOCH_S / 3600:.3g} h; give their length, as --epoch-length 1 or 30"
        )
    notes.append("Each epoch was taken to last 30 s; --epoch-length gives another length.")
    return EPOCH_S


def _events(entries: Sequence[Entry]) -> list[Event]:
    return [
        Event(time_s=entry.onset_s, kind=kind, duration_s=entry.duration_s)
        for entry in entries
        if (kind := event_kind(entry.label))
        and max(abs(entry.onset_s), entry.duration_s) <= MAX_SPAN_S
    ]


def _with_apneas(events: list[Event]) -> list[Event] | None:
    """Arousals alone do not show that anyone looked for apneas, so they give no index of 0."""
    return events if any(event.kind in ("apnea", "hypopnea") for event in events) else None


def _lights(entries: Sequence[Entry], notes: list[str]) -> tuple[float | None, float | None]:
    """Return when the lights first went off, and when they came on for good."""
    marks = [(entry.onset_s, mark) for entry in entries if (mark := lights_mark(entry.label))]
    off_s = next((time_s for time_s, mark in marks if mark == "off"), None)
    if marks and marks[-1][0] - marks[0][0] > DAY_S:
        notes.append("The marks of the lights are of several nights, and were left out.")
        return None, None
    return off_s, marks[-1][0] if marks and marks[-1][1] == "on" else None


def _spans(staged: Sequence[Entry], epoch_s: float | None) -> list[tuple[float, float]]:
    """Give each stage an end. A list of changes runs on to the next; a list of epochs does not."""
    steps = [(b.onset_s - a.onset_s, a.label == b.label) for a, b in pairwise(staged)]
    repeats_s = [step_s for step_s, same in steps if same and step_s > 0]
    usual_s = float(np.median(repeats_s)) if repeats_s else EPOCH_S
    usual = sum(abs(step_s - usual_s) < 0.1 * usual_s for step_s, _ in steps)
    lists_epochs = len(repeats_s) > len(steps) / 4 and usual > len(steps) / 2
    epoch_s = epoch_s or (usual_s if lists_epochs else EPOCH_S)
    spans = []
    for entry, (step_s, _) in zip(staged, [*steps, (epoch_s, False)], strict=True):
        open_s = epoch_s if lists_epochs and step_s > 1.5 * epoch_s else step_s or epoch_s
        spans.append((entry.onset_s, entry.onset_s + (entry.duration_s or open_s)))
    return spans


def doubtful_initials(stages: Mapping[str, Stage | None]) -> set[str]:
    """Return the letters for an unscored epoch that may be a stage which the file lacks."""
    found = [stage for stage in stages.values() if stage]
    light = any(x.depth in (Depth.LIGHT, Depth.N1, Depth.N2) for x in found)
    awake = any(x.sleep is Sleep.WAKE for x in found)
    return {letter for letter, present in (("l", light), ("a", awake)) if not present}


def _refuse_unknown_stages(
    path: Path,
    others: Sequence[Entry],
    start_s: float,
    covered: NDArray[np.bool_],
    initials: set[str],
) -> None:
    filled: Counter[str] = Counter()
    for onset_s, duration_s, label in others:
        place, length = (onset_s - start_s) / EPOCH_S, duration_s / EPOCH_S or 1.0
        unscored = means_no_stage(label) and key_of(label) not in initials
        if not math.isfinite(place + length) or event_kind(label) or unscored:
            continue
        on_grid = abs(place - round(place)) + abs(length - round(length)) < 0.01
        if on_grid and not covered[max(0, round(place)) : max(0, round(place + length))].any():
            filled[label] += round(length)
    for label, count in filled.most_common(1):
        if count >= _EPOCHS_OF_A_STAGE:
            raise unknown_stage(path, label, count)


def unknown_stage(path: Path, label: str, epochs: int) -> InputError:
    return InputError(
        f"{path}: {shown(label)} fills {epochs} epochs but is no stage that smartbed knows; say "
        f"what it is, as in --stage-codes {shown(label + '=wake')} (or light, deep, nrem, rem, "
        "sleep, unknown)"
    )


def found(path: Path, scoring: Scoring | None) -> Scoring:
    if scoring is None:
        raise InputError(
            f"{path}: it holds no sleep stages that smartbed knows; --stage-codes can name others"
        )
    return scoring
