"""The inputs on which rates are scored, each with its reference in 30 s windows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bed_common.samples import Block, GivenBreathing
from bed_research.breathing.mat import breathing_mat, pick_imprint
from bed_research.breathing.sensors import SENSORS
from bed_research.posture.datasets import Frames
from bed_research.rates.recordings import Case, Trace
from bed_research.scoring.windows import (
    event_rates,
    window_starts,
)

RECORDED = "recorded waveform"
SEMI_SYNTHETIC = "semi-synthetic mat"
# The traces are also played at these mean rates a minute, near the ends of the range.
_PACES = {"slowed to 5 a minute": 5.0, "sped up to 54 a minute": 54.0}
# Whole mats, in the grid of the posture set that each imprint comes from, at these frame rates.
_WHOLE_MATS_HZ = {"whole mat at 2 Hz": 2.0}
VARIATIONS = (*SENSORS, *_WHOLE_MATS_HZ, *_PACES)
# Longer than a breath at 3 a minute is a gap in the marks.
_LONGEST_BREATH_S = 20.0


def make_cases(
    kind: str, traces: Sequence[Trace], imprints: Sequence[Frames], seed: int
) -> Iterator[Case]:
    """Yield each trace as it was `RECORDED`, as the `SEMI_SYNTHETIC` mat, or in a variation."""
    for index, trace in enumerate(traces):
        rng = np.random.default_rng((seed, index))
        if kind in _PACES:
            trace = _paced(trace, _PACES[kind])
        block: Block = trace.wave
        posture = ""
        if kind in SENSORS:
            block = SENSORS[kind](trace.wave, rng)
        elif kind == SEMI_SYNTHETIC or kind in _WHOLE_MATS_HZ:
            frames = imprints[(seed + index) % len(imprints)]
            imprint = pick_imprint(frames, rng, whole=kind in _WHOLE_MATS_HZ)
            if kind in _WHOLE_MATS_HZ:
                imprint = replace(imprint, mat=replace(imprint.mat, rate_hz=_WHOLE_MATS_HZ[kind]))
            block, posture = breathing_mat(imprint, trace.wave, rng), imprint.posture
        starts_s = window_starts(0.0, trace.duration_s)
        reference = event_rates(trace.reference, starts_s, _LONGEST_BREATH_S)
        yield Case(trace.person, block, starts_s, reference, posture, trace.reference)


def _paced(trace: Trace, per_minute: float) -> Trace:
    if len(trace.reference) < 2:
        return trace
    stretch = 60 / per_minute / float(np.diff(trace.reference).mean())
    wave = trace.wave
    paced = GivenBreathing(wave.times_s * stretch, wave.values, wave.rate_hz / stretch)
    paced = paced.cut(0, round(trace.duration_s * paced.rate_hz))
    return replace(trace, wave=paced, reference=trace.reference * stretch)
