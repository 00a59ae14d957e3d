"""Aligns a reference's clock with a bed's, from the signals that both recorded."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError

if TYPE_CHECKING:
    from bed_recording.psg.traces import Traces

Time = TypeVar("Time", float, NDArray[np.float64])

# Of some 100,000 lags, luck gives one an evidence of about 12.
MIN_EVIDENCE = 20.0
# The best line must have twice the evidence of any other.
MIN_CONFIDENCE = 0.5
# What no signal can tell: the delay from the heart's pulse to its push, from a belt to the
# mattress, the phase of a flow, and the width of a movement.
UNCERTAINTY_S = {"beats": 0.15, "breaths": 0.5, "airflow": 1.0, "": 2.0}


@dataclass(frozen=True)
class Alignment:
    """The reference starts `offset_s` after the bed's first sample; the bed's clock gains on it.

    `confidence` is 1 less the ratio of the next best match's evidence to this one's. It and
    `uncertainty_s` are NaN for an alignment that was not measured. `checks_s` has a row for each
    minute that was: its time in the reference, and the lag that is left there.
    """

    offset_s: float
    drift_ppm: float = 0.0
    confidence: float = math.nan
    uncertainty_s: float = math.nan
    method: str = "as given"
    checks_s: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 2)), compare=False)

    @property
    def stretch(self) -> float:
        """Return the bed's seconds in one of the reference's."""
        return 1 + self.drift_ppm / 1e6

    def to_bed_s(self, reference_s: Time) -> Time:
        return self.offset_s + reference_s * self.stretch

    def to_reference_s(self, bed_s: Time) -> Time:
        return (bed_s - self.offset_s) / self.stretch

    def __str__(self) -> str:
        text = f"offset {self.offset_s:+.2f} s, drift {self.drift_ppm:+.0f} ppm, {self.method}"
        if math.isnan(self.confidence):
            return text
        return f"{text}; confidence {self.confidence:.2f}, within about {self.uncertainty_s:.2g} s"


class NoMatchError(InputError):
    """The signals do not show that two recordings are of the same time."""


def align(bed: "Traces", reference: "Traces") -> Alignment:
    """Return the alignment at any offset that leaves a few minutes in common."""
    # SciPy is slow to import, and the player needs only the class above.
    from bed_recording.psg.refine import Line, by_beats, by_breaths
    from bed_recording.psg.search import search
    from bed_recording.psg.traces import volume

    match = search(bed, reference)
    if match is None:
        raise NoMatchError("they share no minutes of breathing, movement or heart beats")
    for section in match.sections:
        needed = max(MIN_EVIDENCE, section.line_evidence / (1 - MIN_CONFIDENCE))
        if section.evidence >= needed and match.evidence >= MIN_EVIDENCE:
            raise NoMatchError(
                f"a clock seems to jump: the offset is {match.offset_s:+.0f} s in one part, and "
                f"{section.lag_s:+.0f} s around minute {section.middle_s / 60:.0f} of the reference"
            )
    confidence = 1 - match.rival_evidence / match.evidence
    if match.evidence < MIN_EVIDENCE or confidence < MIN_CONFIDENCE:
        raise NoMatchError(f"no offset fits their {_listed(match.signals)} better than by luck")
    line, refined = Line(match.offset_s, match.drift), ""
    found = [
        (rough, "airflow" if name in reference.flows else "breaths")
        for ours in bed.breathing.values()
        for name, wave in reference.breathing.items()
        # A flow's sensor and filters may leave it in step with the flow, or with its sum.
        for theirs in ([wave, volume(wave)] if name in reference.flows else [wave])
        if (rough := by_breaths(ours, theirs, line))
    ]
    if found:
        line, refined = min(found, key=lambda it: (1 - it[0].fit) * UNCERTAINTY_S[it[1]])
    if best := by_beats(bed.beats_s, reference.beats_s, line):
        line, refined = best, "beats"
    method = f"found by {_listed(match.signals)}" + (f", refined by {refined}" if refined else "")
    scatter_s = float(np.percentile(np.abs(line.checks_s[:, 1]), 90)) if refined else 0.0
    uncertainty_s = UNCERTAINTY_S[refined] + scatter_s
    return Alignment(
        line.offset_s, line.drift * 1e6, confidence, uncertainty_s, method, line.checks_s
    )


def _listed(names: tuple[str, ...]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
