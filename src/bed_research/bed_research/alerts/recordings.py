"""Alerts in real recordings: as they are, and with an arrest or an exit spliced in."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bed_common.samples import Accelerometers, Block, GivenBreathing, Strips
from bed_drivers.virtual.flaws import mains, pump
from bed_research.alerts.hazards import ARREST_S, NOT_BREATHING, answers
from bed_research.alerts.playing import Upsets, play
from bed_research.harness import Section, progress
from bed_research.rates.recordings import read_takes, read_traces
from bed_research.scoring.agreement import markdown_table
from bed_research.scoring.windows import Floats

HEART_SETS = (
    "piezo_unlabelled",
    "fsr_strip",
    "fibre_mat",
    "bcg_ecg",
    "chest_accelerometer",
    "bed_accelerometer",
)
COUNTED = ("bed_exit", "no_vitals", "breathing_pause", "shaking")
FLOORS = ("white", "pink", "random walk", "constant", "pump", "hum", "drift")
TIMINGS = ("at rest", "after a movement", "twitches follow", "before a restart")
# The noise's rms, as a share of the signal's over the minute before.
FLOOR_SHARES = (0.02, 0.1)
# A splice follows up to this much of a recording, and at least the second.
LEAD_S, LEAST_LEAD_S = 400.0, 70.0
SPLICES_A_NIGHT = 14
# A second whose range is this many times the median is a movement.
MOVING_RANGES = 6.0
EXIT_S = 60.0
GETTING_UP_S = 4


class Recording(NamedTuple):
    group: str
    name: str
    block: Block


def _belts(data: Path) -> Iterator[Recording]:
    for trace in read_traces(data, "belt_nights", ""):
        yield Recording("belt_nights", trace.name, trace.wave)


def _takes(data: Path, folder: str) -> Iterator[Recording]:
    """Yield each take up to when the person gets off the sensor."""
    for take in read_takes(data, folder):
        end_s = take.valid_s[1]
        if not isinstance(take.truth, np.ndarray):
            end_s = min(end_s, take.truth.times_s[-1])
        yield Recording(folder, take.name, take.block().cut(0, round(end_s * take.rate_hz)))


def _readings(block: Block) -> Iterator[tuple[str, Block]]:
    """Yield the samples as the sensor that they are from, and as strips."""
    if not isinstance(block, Strips):
        yield "accelerometer" if isinstance(block, Accelerometers) else "waveform", block
    yield "strip", Strips(block.times_s, block.values.reshape(len(block), -1), block.rate_hz)


def evaluate_occupied(data: Path) -> Iterator[Section]:
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    takes = (take for folder in HEART_SETS for take in _takes(data, folder))
    for group, name, whole in itertools.chain(takes, _belts(data)):
        for reading, block in _readings(whole):
            alerts = [alert for alert in play([block]) if alert.kind in COUNTED]
            counts[group, reading].update(["recordings", *(alert.kind for alert in alerts)])
            if alerts:
                raised = ", ".join(f"{alert.kind} at {alert.raised_s:.0f} s" for alert in alerts)
                progress(f"{group}/{name}, of {block.times_s[-1]:.0f} s, as a {reading}: {raised}")
    rows = [
        [*key, *(str(found[kind]) for kind in ("recordings", *COUNTED))]
        for key, found in counts.items()
    ]
    headings = ["Set", "Read as", "Recordings", *COUNTED]
    yield Section("Alerts in real recordings", markdown_table(headings, rows))


def evaluate_splices(data: Path, seed: int = 0) -> Iterator[Section]:
    rng, cases = np.random.default_rng(seed), itertools.cycle(itertools.product(FLOORS, TIMINGS))
    delays_s: dict[tuple[str, str, str], list[float]] = defaultdict(list)
    belts = [belt for belt in _belts(data) for _ in range(SPLICES_A_NIGHT)]
    for group, name, whole in [*belts, *2 * list(_takes(data, "piezo_unlabelled"))]:
        floor, timing = next(cases)
        moved_s = _movement_ends_s(whole) if timing == "after a movement" else ()
        at_s = rng.choice(moved_s) if len(moved_s) else rng.uniform(LEAST_LEAD_S, whole.times_s[-1])
        spliced, cut_s = splice(whole, at_s, floor, rng, timing == "twitches follow")
        upsets = Upsets(cut_s + rng.uniform(0, 110)) if timing == "before a restart" else Upsets()
        for reading, block in _readings(spliced):
            # Where the belt was already slack, an alert that is still open counts.
            raised_s = [a.raised_s for a in play([block], upsets) if answers(a, NOT_BREATHING)]
            delay_s = (
                max(raised_s[-1] - cut_s, 0.0) if raised_s and raised_s[-1] < cut_s else np.inf
            )
            delay_s = min([delay_s, *(each - cut_s for each in raised_s if each >= cut_s)])
            delays_s["arrest", group, reading].append(delay_s)
            if delay_s > ARREST_S:
                progress(f"missed: {name} at {at_s:.0f} s, {floor}, {timing}, as a {reading}")
    for group, name, whole in _takes(data, "piezo_unlabelled"):
        for at_s in _movement_ends_s(whole, GETTING_UP_S)[:1]:
            block, cut_s = splice(whole, at_s, floor := next(cases)[0], rng)
            exits_s = [alert.raised_s for alert in play([block]) if alert.kind == "bed_exit"]
            delays_s["exit", group, "strip"].append(exits_s[0] - cut_s if exits_s else np.inf)
            if delays_s["exit", group, "strip"][-1] > EXIT_S:
                progress(f"exit missed or late: {name} at {at_s:.0f} s, {floor}")
    rows = []
    for key, found in delays_s.items():
        timely = [each for each in found if each <= (EXIT_S if key[0] == "exit" else ARREST_S)]
        times = (f"{figure(timely):.0f}" if timely else "–" for figure in (np.median, np.max))
        rows.append([*key, str(len(found)), str(len(timely)), *times])
    headings = ["Hazard", "Set", "Read as", "Splices", "In time", "Median, s", "Longest, s"]
    yield Section("Hazards spliced into real recordings", markdown_table(headings, rows))


def _movement_ends_s(block: Block, least_s: int = 1) -> Floats:
    count = round(block.rate_hz)
    ranges = np.ptp(block.values.ravel()[: len(block) // count * count].reshape(-1, count), axis=1)
    moving = ranges > MOVING_RANGES * np.median(ranges)
    moving = np.convolve(moving, np.ones(least_s))[: len(moving)] == least_s
    ends_s = (np.flatnonzero(moving[:-1] & ~moving[1:]) + 1) * count / block.rate_hz
    return ends_s[ends_s >= LEAST_LEAD_S]


def splice(
    block: Block, at_s: float, floor: str, rng: np.random.Generator, twitches: bool = False
) -> tuple[Block, float]:
    """Return one channel whose life ends at `at_s`, with times from 0, and when it then ends."""
    rate_hz = block.rate_hz
    alive = block.values.ravel()[round(max(0, at_s - LEAD_S) * rate_hz) : round(at_s * rate_hz)]
    # Medians, so that a movement does not set the scale.
    stretches = np.array_split(alive[-round(60 * rate_hz) :], 10)
    size = float(np.median([stretch.std() for stretch in stretches]))
    level = np.median(alive[-round(rate_hz) :] if rate_hz < 20 else alive)
    times_s = np.arange(round((ARREST_S + 2) * rate_hz)) / rate_hz
    dead = level + size * rng.uniform(*FLOOR_SHARES) * _noise(floor, times_s, rng)
    for start_s in rng.uniform(15, 170, 3) if twitches else ():
        during = (times_s >= start_s) & (times_s < start_s + 2)
        dead[during] += 8 * size * rng.standard_normal(during.sum())
    values = np.concatenate([alive, np.rint(dead)]).astype(np.float32)
    values = values if isinstance(block, GivenBreathing) else values[:, None]
    return block.with_samples(np.arange(len(values)) / rate_hz, values), len(alive) / rate_hz


def _noise(floor: str, times_s: Floats, rng: np.random.Generator) -> Floats:
    if floor == "constant":
        return np.zeros(len(times_s))
    spectrum = np.fft.rfft(rng.standard_normal(len(times_s)))
    slope = {"pink": 0.5, "random walk": 1.0}.get(floor, 0.0)
    noise = np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** slope, len(times_s))
    noise = (noise - noise.mean()) / noise.std()
    if floor == "pump":
        noise += 3 * np.add(*pump(times_s))
    elif floor == "hum":
        noise += 3 * mains(times_s)
    elif floor == "drift":
        noise += 60 * np.expm1(-times_s / 100)
    return np.asarray(noise)
