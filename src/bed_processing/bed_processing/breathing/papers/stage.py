"""Runs a paper's method as a stage.

The method reads its paper's sensor or, on a bed without one, the best that there is. Whatever the
paper does, a window with an empty bed, a movement or a gap in it has no rate.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from bed_common.results import BreathingRate, ConfidenceMap, Reason
from bed_common.samples import Block, Waveform, join
from bed_common.topics import Sample
from bed_processing.breathing.context import ROW_S, SOURCES, hindrance
from bed_processing.breathing.papers.carbonaro import Carbonaro
from bed_processing.breathing.papers.chang import Chang
from bed_processing.breathing.papers.haghi import Haghi
from bed_processing.breathing.papers.laurino import Laurino
from bed_processing.breathing.papers.method import Finding, Method, cut_window
from bed_processing.breathing.papers.sarteschi import Sarteschi
from bed_processing.breathing.settings import BreathingSettings
from bed_processing.stage import Stage, Tick

_LEAST_QUALITY = 0.01


def build_paper(settings: BreathingSettings) -> Stage:
    """Return a new stage for the paper that the settings name."""
    methods: dict[str, Method] = {
        "carbonaro": Carbonaro(),
        "laurino": Laurino(),
        "sarteschi": Sarteschi(settings.sarteschi),
        "chang": Chang(),
        "haghi": Haghi(),
    }
    return PaperBreathing(settings.method, methods[settings.method])


class PaperBreathing:
    """Answers for each step from the window that has the step in its middle."""

    def __init__(self, name: str, method: Method) -> None:
        self._name, self._method = name, method
        self._kind: type[Block] | None = None
        self._blocks: deque[Block] = deque(maxlen=method.window_s + 2)
        self._hindrances: deque[tuple[float, Reason]] = deque(maxlen=method.window_s + 2)
        self._first_s = self._step_s = self._end_s = math.nan

    def step(self, tick: Tick) -> Sequence[Sample]:
        kind = next((kind for kind in (self._method.sensor, *SOURCES) if tick.has(kind)), None)
        if kind is None:
            return ()
        if self._kind is None:
            self._first_s = self._step_s = tick.start_s
        if kind is not self._kind:
            self._blocks.clear()
        self._kind, self._end_s = kind, tick.end_s
        if (block := tick.blocks.get(kind)) is not None:
            if self._blocks and self._blocks[-1].values.shape[1:] != block.values.shape[1:]:
                self._blocks.clear()
            self._blocks.append(block)
        self._hindrances.append((tick.start_s, hindrance(tick)))
        due_s = self._step_s + (self._method.step_s + self._method.window_s) / 2
        return self._answer() if tick.end_s >= due_s else ()

    def finish(self) -> Sequence[Sample]:
        results: list[Sample] = []
        while self._step_s + ROW_S / 2 < self._end_s:
            results += self._answer()
        return results

    def _answer(self) -> list[Sample]:
        method, step_s = self._method, self._step_s
        self._step_s += method.step_s
        start_s = step_s - (method.window_s - method.step_s) / 2
        end_s = start_s + method.window_s
        reasons = {reason for time_s, reason in self._hindrances if start_s - 1 < time_s < end_s}
        for reason in (Reason.EMPTY_BED, Reason.MOVEMENT):
            if reason in reasons:
                return self._rows(step_s, Finding(reason=reason))
        if start_s < self._first_s or end_s > self._end_s:
            return self._rows(step_s, Finding(reason=Reason.WARMING_UP))
        window = cut_window(join(list(self._blocks)), start_s, method) if self._blocks else None
        if window is None:
            return self._rows(step_s, Finding(reason=Reason.SENSOR_SILENT))
        finding = method.estimate(window)
        results = self._rows(step_s, finding)
        if finding.cells is not None and window.mat:
            cells = np.full(self._blocks[-1].values.shape[1:], np.nan, np.float32)
            cells.reshape(-1)[window.known] = finding.cells
            middle_s = (start_s + end_s) / 2
            results.append(ConfidenceMap(time_s=middle_s, values=cells, method=self._name))
        if finding.wave is not None:
            times_s = start_s + np.arange(len(finding.wave)) / method.rate_hz
            wave = Waveform(times_s, finding.wave.astype(np.float32), method.rate_hz)
            wave.label, wave.quality = "breathing", max(float(finding.quality), _LEAST_QUALITY)
            results.append(wave.cut(*times_s.searchsorted([step_s, self._step_s])))
        return results

    def _rows(self, step_s: float, finding: Finding) -> list[Sample]:
        assert self._kind is not None
        rows: list[Sample] = []
        for time_s in np.arange(step_s + ROW_S / 2, min(self._step_s, self._end_s), ROW_S).tolist():
            rate = BreathingRate(time_s=time_s, span_s=self._method.window_s, method=self._name)
            if finding.per_minute > 0:
                rate.per_minute, rate.source = float(finding.per_minute), SOURCES[self._kind]
                rate.quality = max(float(finding.quality), _LEAST_QUALITY)
            else:
                rate.reason = finding.reason
            rows.append(rate)
        return rows
