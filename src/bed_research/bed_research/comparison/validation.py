"""Sets a bed's results beside an aligned reference, epoch by epoch."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.results import EPOCH_S, BreathingRate, HeartRate, Hypnogram, Sleep
from bed_recording.psg.alignment import Alignment
from bed_recording.psg.reference import Reference
from bed_recording.psg.traces import Floats, volume
from bed_research.comparison.bed import BedResults
from bed_research.comparison.clocks import Clocks
from bed_research.comparison.rates import reference_breathing_rates, reference_heart_rates
from bed_research.comparison.scored import ScoredNight, scored_night
from bed_research.comparison.stages import StageMatch, epochs_at
from bed_research.comparison.waves import WaveMatch
from bed_research.scoring.windows import Pairs, mean_rates
from bed_research.sleep.scoring import Stages

# An epoch that the bed misses by less than this is still whole.
_SLACK_S = 1.0


@dataclass(frozen=True)
class Validation:
    """The epochs are the scorer's; `starts_s` are their starts in the bed's time.

    `rates` holds "heart_rate" and "breathing_rate", `stages` "hindsight" and "live", and `waves`
    each breathing channel, all as far as the reference has them. `sources` names its channels.
    """

    alignment: Alignment
    starts_s: Floats
    postures: NDArray[np.str_]
    rates: dict[str, Pairs]
    sources: dict[str, list[str]]
    waves: dict[str, WaveMatch]
    stages: dict[str, StageMatch]
    night: ScoredNight | None = None
    sleep_only: bool = False

    def training_stages(self, origin_s: float) -> Hypnogram | None:
        """Return the scored stages in epochs of the bed's clock, so that no drift adds up."""
        if not self.stages or self.sleep_only:
            return None
        stages = self._on_beds_clock(self.stages["hindsight"].scored)
        qualities = (stages != Sleep.UNKNOWN).astype(np.float32)
        return Hypnogram(time_s=origin_s + self.starts_s[0], stages=stages, qualities=qualities)

    def training_depths(self) -> Stages | None:
        """Return the scored depths of the epochs of `training_stages`."""
        depths = self.night.scored_depths if self.night else None
        return None if depths is None else self._on_beds_clock(depths)

    def _on_beds_clock(self, scored: Stages) -> Stages:
        middles_s = self.starts_s[0] + EPOCH_S * (np.arange(len(scored)) + 0.5)
        return scored[self.starts_s.searchsorted(middles_s) - 1]


def validate(bed: BedResults, clocks: Clocks, alignment: Alignment) -> Validation:
    reference, channels = clocks.reference, clocks.channels
    own_starts_s = _shared_epochs(bed, reference, alignment)
    starts_s = alignment.to_bed_s(own_starts_s)
    postures, waves = bed.postures(starts_s), channels.traces.breathing
    rates, sources, stages = {}, {}, {}
    if channels.heart:
        theirs = reference_heart_rates(channels, alignment, starts_s)
        ours = mean_rates(bed.rates(HeartRate), starts_s)
        rates["heart_rate"] = Pairs(starts_s, ours, theirs, postures)
        sources["heart_rate"] = [channels.heart]
    if waves:
        theirs = reference_breathing_rates(waves.values(), alignment, starts_s)
        ours = mean_rates(bed.rates(BreathingRate), starts_s)
        rates["breathing_rate"] = Pairs(starts_s, ours, theirs, postures)
        sources["breathing_rate"] = list(waves)
    night, sleep_only = None, bool(reference.scoring and reference.scoring.sleep_only)
    if hypnogram := reference.hypnogram:
        scored = epochs_at(hypnogram.stages, hypnogram.time_s, own_starts_s + EPOCH_S / 2)
        for name, live in (("hindsight", False), ("live", True)):
            answers = bed.stages(starts_s + EPOCH_S / 2, live=live)
            stages[name] = StageMatch(
                answers.clip(0, Sleep.NREM) if sleep_only else answers, scored
            )
        night = scored_night(bed, clocks, alignment, own_starts_s, stages["hindsight"])
    own = bed.traces().breathing.get("bed", np.empty(0))
    summed = {f"{name}, summed": volume(waves[name]) for name in sorted(channels.traces.flows)}
    matches = {
        name: WaveMatch.of(own, wave, alignment, starts_s)
        for name, wave in {**waves, **summed}.items()
    }
    return Validation(
        alignment, starts_s, postures, rates, sources, matches, stages, night, sleep_only
    )


def _shared_epochs(bed: BedResults, reference: Reference, alignment: Alignment) -> Floats:
    """Return the starts, in the reference's time, of the epochs that both recorded."""
    first_s, last_s = reference.span_s
    zero_s = reference.hypnogram.time_s if reference.hypnogram else 0.0
    start_s = max(first_s, alignment.to_reference_s(0.0)) - _SLACK_S
    end_s = min(last_s, alignment.to_reference_s(bed.duration_s)) + _SLACK_S
    first, stop = math.ceil((start_s - zero_s) / EPOCH_S), math.floor((end_s - zero_s) / EPOCH_S)
    if stop <= first:
        raise InputError(
            f"{reference.path}: at an offset of {alignment.offset_s:+.0f} s it shares no epoch "
            f"with the {bed.duration_s:.0f} s of {bed.name}; check --offset and --timezone"
        )
    return zero_s + EPOCH_S * np.arange(first, stop, dtype=np.float64)
