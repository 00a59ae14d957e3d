"""Turns a scorer's entries into epochs of 30 s and events."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.results import EPOCH_S, Event, Hypnogram, Sleep, SleepDepth
from bed_recording.edf.reader import EdfFile
from bed_recording.hypnograms.names import event_kind, means_no_stage, stages_of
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
        return Recording(
            sensors=frozenset(),
            blocks=lambda: iter(()),
            to_epoch_s=self.start_epoch_s,
            hypnogram=self.hypnogram,
            depths=self.depths,
            sleep_only=self.sleep_only,
            events=self.events or None,
            lights_off_s=self.lights_off_s,
            lights_on_s=self.lights_on_s,
            notes=self.notes,
        )

    def on_clock_of(self, edf: EdfFile) -> Hypnogram:
        """Return the stages with times from the start of the polysomnogram that was scored."""
        shift_s = 0.0
        if self.start_epoch_s is not None and edf.start_epoch_s is not None:
            shift_s = self.start_epoch_s - edf.start_epoch_s
        elif self.start_clock_s is not None and edf.start is not None:
            shift_s = (self.start_clock_s - clock_of(edf) + DAY_S / 2) % DAY_S - DAY_S / 2
        return replace(self.hypnogram, time_s=self.hypnogram.time_s + shift_s)


def clock_of(edf: EdfFile) -> float:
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
    if all(stages[entry.label] is Sleep.UNKNOWN for entry in staged):
        return None
    others = [entry for entry in entries if stages[entry.label] is None]
    spans = _spans(staged, options.epoch_length_s)
    start_s, end_s = spans[0][0], max(end for _, end in spans)
    if not end_s - start_s <= MAX_SPAN_S or not abs(start_s) <= MAX_SPAN_S:
        raise InputError(f"{path}: its stages span more than {MAX_SPAN_S / 86400:g} days")
    middles_s = start_s + (np.arange(max(1, round((end_s - start_s) / EPOCH_S))) + 0.5) * EPOCH_S
    epochs = np.full(len(middles_s), Sleep.UNKNOWN, dtype=np.uint8)
    covered = np.zeros(len(middles_s), dtype=bool)
    clashes = 0
    for entry, (first, stop) in zip(staged, middles_s.searchsorted(spans), strict=True):
        stage = stages[entry.label] or Sleep.UNKNOWN
        clashes += bool((covered[first:stop] & (epochs[first:stop] != stage)).any())
        epochs[first:stop], covered[first:stop] = stage, True
    if clashes > max(2, len(staged) / 50):
        raise InputError(
            f"{path}: {clashes} stages overlap others; check their times and durations"
        )
    _refuse_unknown_stages(path, others, start_s, covered)
    if not covered.all():
        notes.append(f"Epochs without a stage: {int((~covered).sum())}.")
    if unread := sorted({e.label for e in others if e.label and not event_kind(e.label)}):
        notes.append(f"Left out, as no stages: {listed(unread)}.")
    events = [
        Event(time_s=entry.onset_s, kind=kind, duration_s=entry.duration_s)
        for entry in others
        if (kind := event_kind(entry.label))
    ]
    qualities = (epochs != Sleep.UNKNOWN).astype(np.float32)
    hypnogram = Hypnogram(time_s=start_s, stages=epochs, qualities=qualities, method="scored")
    return Scoring(hypnogram, events, notes=notes)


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


def _refuse_unknown_stages(
    path: Path, others: Sequence[Entry], start_s: float, covered: NDArray[np.bool_]
) -> None:
    filled: Counter[str] = Counter()
    for onset_s, duration_s, label in others:
        place, length = (onset_s - start_s) / EPOCH_S, duration_s / EPOCH_S or 1.0
        if not math.isfinite(place + length) or event_kind(label) or means_no_stage(label):
            continue
        on_grid = abs(place - round(place)) + abs(length - round(length)) < 0.01
        if on_grid and not covered[max(0, round(place)) : max(0, round(place + length))].any():
            filled[label] += round(length)
    for label, count in filled.most_common(1):
        if count >= _EPOCHS_OF_A_STAGE:
            raise InputError(
                f"{path}: {shown(label)} fills {count} epochs but is no stage that smartbed knows; "
                f"say what it is, as in --stage-codes {shown(label + '=wake')} (or nrem, rem, "
                "unknown)"
            )
