"""Gathers the frames of one signal into blocks with true, evenly spaced times."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bed_common.samples import Times, Values
from bed_drivers.protocol.payloads import Layout
from bed_drivers.timing.device_clock import DeviceClock

# Samples leave as soon as they pass a multiple of this. Processing waits for whole seconds, so it
# delays no result. A mat's frames leave more often, for the live picture.
BLOCK_S, MAT_BLOCK_S, SOUND_BLOCK_S = 0.5, 0.25, 1.0
# Frames join up when the counter puts them within this, and within half a period, of each other.
JOIN_S = 0.002
# A correction of the clock up to MAX_SLEW_S is spread over about SLEW_S, so it makes no false gap.
MAX_SLEW_S, SLEW_S, MAX_SLEW_RATE = 0.15, 0.5, 0.1
# A step back would drop samples, so a larger one is spread too. A busy start can call for it.
MAX_SLEW_BACK_S = 0.5
# Blocks keep one rate, which lets readers join them, until it is this far off. What is left is
# made up between blocks, up to MAX_SEAM_PERIODS.
RATE_TOLERANCE, MAX_SEAM_PERIODS = 0.0005, 0.2
# Samples stamped before their predecessors are dropped, unless the clock itself went back.
MAX_OVERLAP_S = 1.0


def passes_block_end(last_s: float, earlier_s: float, block_s: float = BLOCK_S) -> bool:
    """Tell whether a multiple of `block_s` lies between two stamps."""
    return last_s // block_s != earlier_s // block_s


class Samples(NamedTuple):
    layout: Layout
    times_s: Times
    values: Values
    rate_hz: float


@dataclass(slots=True)
class _Run:
    layout: Layout
    start_s: float
    count: int
    parts: list[bytes]

    @property
    def end_s(self) -> float:
        return self.start_s + self.count * self.layout.period_s


def _joins(earlier_end_s: float, start_s: float, layout: Layout) -> bool:
    return abs(start_s - earlier_end_s) < min(layout.period_s / 2, JOIN_S)


class Stream:
    """One signal of a board."""

    def __init__(self, clock: DeviceClock, block_s: float) -> None:
        self._clock = clock
        self._block_s = block_s
        self._runs: list[_Run] = []
        self._last_s = self._next_s = self._next_device_s = self._step_s = math.nan

    def add(self, device_s: float, layout: Layout, data: bytes) -> None:
        count = len(data) // layout.sample_bytes
        run = self._runs[-1] if self._runs else None
        if run and run.layout is layout and _joins(run.end_s, device_s, layout):
            run.count += count
            run.parts.append(data)
        else:
            self._runs.append(_Run(layout, device_s, count, [data]))

    def restart(self) -> None:
        """Drop what waits, since the counter that it was timed on is gone."""
        self._runs.clear()
        self._next_device_s = math.nan

    def take(self, offset_s: float, *, everything: bool = False) -> list[Samples]:
        """Return the blocks that are due, stamped on the device's clock plus `offset_s`."""
        if not self._runs:
            return []
        if not everything and len(self._runs) == 1:
            run = self._runs[0]
            # Reckoned from where the last block ended, as the stamps themselves will be.
            joined = _joins(self._next_device_s, run.start_s, run.layout)
            first_s = self._next_s if joined else self._clock.host_s(run.start_s)
            last_s = first_s + (run.count - 1) * run.layout.period_s * self._clock.slope
            if not passes_block_end(last_s + offset_s, self._last_s + offset_s, self._block_s):
                return []
        runs, self._runs = self._runs, []
        stamped = [self._stamp(run, offset_s) for run in runs]
        return [samples for samples in stamped if len(samples.times_s)]

    def _stamp(self, run: _Run, offset_s: float) -> Samples:
        first_s = self._clock.host_s(run.start_s)
        step_s = run.layout.period_s * self._clock.slope
        if not abs(self._step_s / step_s - 1) < RATE_TOLERANCE:
            self._step_s = step_s
        span_s, error_s = run.count * step_s, first_s - self._next_s
        joined = _joins(self._next_device_s, run.start_s, run.layout)
        if joined and -MAX_SLEW_BACK_S < error_s < MAX_SLEW_S:
            span_s *= 1 + min(max(error_s / max(span_s, SLEW_S), -MAX_SLEW_RATE), MAX_SLEW_RATE)
            first_s = self._next_s
        even = abs(span_s - run.count * self._step_s) < MAX_SEAM_PERIODS * step_s
        step_s = self._step_s if even else span_s / run.count
        skip = 0
        if 0 <= self._last_s - first_s < MAX_OVERLAP_S:
            skip = int((self._last_s - first_s) / step_s) + 1
        self._next_device_s, self._next_s = run.end_s, first_s + span_s
        if skip < run.count:
            self._last_s = first_s + (run.count - 1) * step_s
        times_s = np.arange(skip, run.count) * step_s + (first_s + offset_s)
        values = run.layout.unpack(b"".join(run.parts))[skip:]
        return Samples(run.layout, times_s, values, 1 / step_s)
