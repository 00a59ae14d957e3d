"""What a scorer says of the whole night, beside what the bed says."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bed_common.errors import InputError
from bed_common.results import EPOCH_S, BreathingRate, Event, Sleep
from bed_recording.psg.alignment import Alignment
from bed_recording.psg.traces import Floats
from bed_research.comparison.apneas import apnea_figures
from bed_research.comparison.bed import BedResults
from bed_research.comparison.clocks import Clocks
from bed_research.comparison.stages import DepthMatch, StageMatch, epochs_at, night_figures
from bed_research.sleep.scoring import Stages


@dataclass(frozen=True)
class ScoredNight:
    """`figures` has those of the "bed" and the "scored". What a side cannot give is None."""

    time_in_bed_min: float
    figures: dict[str, dict[str, float]]
    depths: DepthMatch | None
    apneas: dict[str, float] | None
    # The scorer's `Depth` in each epoch, if any.
    scored_depths: Stages | None


def scored_night(
    bed: BedResults, clocks: Clocks, alignment: Alignment, own_starts_s: Floats, stages: StageMatch
) -> ScoredNight | None:
    """`own_starts_s` are the epochs of `stages`. All times are the reference's."""
    reference, options = clocks.reference, clocks.options
    scoring, shift_s = reference.scoring, reference.scoring_shift_s
    scored = np.flatnonzero(stages.scored != Sleep.UNKNOWN)
    if scoring is None or not len(scored):
        return None
    middles_s = own_starts_s + EPOCH_S / 2

    def lights_s(given_s: float | None, marked_s: float | None, never_s: float) -> float:
        return (
            given_s if given_s is not None else never_s if marked_s is None else marked_s + shift_s
        )

    off_s = lights_s(options.lights_off_s, scoring.lights_off_s, -math.inf)
    on_s = lights_s(options.lights_on_s, scoring.lights_on_s, math.inf)
    first, stop = middles_s.searchsorted([off_s, on_s]).clip(scored[0], scored[-1] + 1)
    if stop <= first:
        raise InputError(f"{reference.path}: no epoch that both recorded lies between the lights")
    sides = {"bed": stages.bed[first:stop], "scored": stages.scored[first:stop]}
    figures = {side: night_figures(values) for side, values in sides.items()}

    depths = theirs = None
    if scoring.depths and scoring.depths.depths.any():
        theirs = epochs_at(scoring.depths.depths, scoring.depths.time_s + shift_s, middles_s)
        if bed.tells_depth:
            depths = DepthMatch.of(stages, bed.depths(alignment.to_bed_s(middles_s)), theirs)

    def in_bed(events: list[Event]) -> list[Event]:
        start_s, end_s = own_starts_s[first], own_starts_s[stop - 1] + EPOCH_S
        return [event for event in events if start_s <= event.time_s < end_s]

    apneas, in_bed_min = None, float(stop - first) * EPOCH_S / 60
    # A scoring without any event has scored none; one with arousals alone found no apnea.
    if scoring.events and np.isfinite(bed.rates(BreathingRate).per_minute).any():
        hours = [figures[side]["total_sleep_min"] / 60 for side in sides]
        apneas = apnea_figures(
            in_bed([replace(x, time_s=alignment.to_reference_s(x.time_s)) for x in bed.events()]),
            in_bed([replace(x, time_s=x.time_s + shift_s) for x in scoring.events]),
            *(hours if np.isfinite(hours).all() else [in_bed_min / 60] * 2),
        )
    return ScoredNight(in_bed_min, figures, depths, apneas, theirs)
