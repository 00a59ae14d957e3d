"""What a first reading of a bag learns about each signal: its name, range, extent and gaps."""

import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from bed_common import samples, topics
from bed_common.samples import Block
from bed_common.topics import Topic

# Stamps jitter, so a step is a gap only once it is nearly that of a missing sample.
GAP_STEPS = 1.75
# EDF states a range in eight characters. No sensor of a bed comes near this.
MAX_VALUE = 999_999.0
# Stamps may overlap by less than this without the clock having been set back.
_STEP_BACK_S = 1.0

Span = tuple[float, float]


@dataclass(frozen=True)
class Column:
    """One channel: its heading in a table, and its label and unit in EDF."""

    heading: str
    label: str
    unit: str


@dataclass(eq=False)
class Stream:
    """The blocks of one topic that have one shape. `spans` are the times that they cover."""

    name: str
    columns: list[Column]
    first: Block
    rate_hz: float = 0.0
    whole_numbers: bool = True
    spans: list[Span] = field(default_factory=list)
    steps_back: list[Span] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.lowest = np.full(len(self.columns), np.inf)
        self.highest = -self.lowest
        self._last_s = -math.inf

    def add(self, block: Block) -> None:
        values = known_values(block)
        self.lowest = np.fmin(self.lowest, np.fmin.reduce(values))
        self.highest = np.fmax(self.highest, np.fmax.reduce(values))
        self.whole_numbers = self.whole_numbers and not (values % 1 > 0).any()
        self.rate_hz = max(self.rate_hz, block.rate_hz)
        times_s, step_s = block.times_s, 1 / block.rate_hz
        if times_s[0] < self._last_s - _STEP_BACK_S:
            self.steps_back.append((float(times_s[0]), self._last_s))
        for run_s in np.split(times_s, np.flatnonzero(np.diff(times_s) > GAP_STEPS * step_s) + 1):
            start_s = float(run_s[0])
            if 0 <= start_s - self._last_s <= GAP_STEPS * step_s:
                start_s = self.spans.pop()[0]
            self._last_s = float(run_s[-1])
            self.spans.append((start_s, self._last_s + step_s))


class Streams:
    """Finds each block's stream. A sensor that is swapped for another shape starts a new one."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, tuple[int, ...]], Stream] = {}
        self._shapes: Counter[str] = Counter()

    def of(self, topic: Topic, block: Block) -> Stream:
        key = topic.name, block.values.shape[1:]
        if key not in self._found:
            self._shapes[topic.name] += 1
            suffix = f"-{self._shapes[topic.name]}" if self._shapes[topic.name] > 1 else ""
            columns = [
                Column(column.heading, column.label + suffix, column.unit)
                for column in _columns(topic, block)
            ]
            self._found[key] = Stream(topic.name + suffix, columns, block)
        return self._found[key]

    def all(self) -> list[Stream]:
        return list(self._found.values())


def known_values(block: Block) -> samples.Values:
    """Return a column for each channel, with NaN for faulty cells and impossible values."""
    values = (block.masked() if isinstance(block, samples.Pressure) else block).values
    values = values.reshape(len(block), -1)
    return np.where(np.abs(values) <= MAX_VALUE, values, np.float32("nan"))


def joined(spans: list[Span], within_s: float = 0.0) -> list[Span]:
    """Return the spans in order, with those joined that overlap or lie `within_s` of each other."""
    result: list[Span] = []
    for start_s, end_s in sorted(spans):
        if result and start_s <= result[-1][1] + within_s:
            result[-1] = result[-1][0], max(result[-1][1], end_s)
        else:
            result.append((start_s, end_s))
    return result


def _columns(topic: Topic, block: Block) -> list[Column]:
    places = [[at + 1 for at in place] for place in np.ndindex(block.values.shape[1:])]
    if isinstance(block, samples.Pressure):
        return [Column(f"r{r}_c{c}", f"Mat r{r} c{c}", block.mat.unit) for r, c in places]
    if isinstance(block, samples.Accelerometers):
        axes = [(sensor, "xyz"[axis - 1]) for sensor, axis in places]
        return [Column(f"acc{n}_{axis}", f"Acc {n} {axis}", "m/s2") for n, axis in axes]
    if isinstance(block, samples.Strips):
        return [Column(f"strip{n}", f"Strip {n}", block.unit) for (n,) in places]
    return _FIXED_COLUMNS[topic]


_FIXED_COLUMNS = {
    topics.ENVIRONMENT: [
        Column("temperature_c", "Temp room", "degC"),
        Column("relative_humidity", "Humidity", ""),
        Column("illuminance_lx", "Light", "lx"),
    ],
    topics.SOUND: [Column("level_db", "Sound level", "dB")],
    topics.BREATHING_WAVE: [Column("value", "Resp bed", "")],
    topics.HEART_RATE: [Column("per_minute", "Heart rate", "bpm")],
    topics.BREATHING_RATE: [Column("per_minute", "Breathing rate", "1/min")],
    topics.MOVEMENT: [Column("level", "Movement", "")],
}
