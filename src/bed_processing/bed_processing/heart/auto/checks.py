"""Refuses a train of beats that noise, a tone, or a wrong multiple of the rate could have made."""

from bed_processing.dsp.arrays import Floats, Mask
from bed_processing.heart.auto.beat_train import BeatTrain
from bed_processing.heart.auto.hypotheses import Hypothesis

# The lead in nats over the best hypothesis with another rate.
LEAST_LEAD = 7.0
# The expected error of the window's rate as a share of it, from beats that may not be there.
MOST_DOUBT = 0.065
# A sine has this share of its energy at its own rate, as has a motor that the sampling folds down.
MOST_FUNDAMENTAL = 0.65
# How much smaller every other beat is: a small one may be no beat.
MOST_ALTERNATION = 0.4
# Intervals that are short and long by turns may lie between the two sounds of one beat.
MOST_INTERVAL_ALTERNATION = 0.18


def window_passes(leader: Hypothesis, lead: float, beats: BeatTrain) -> bool:
    return (
        lead > LEAST_LEAD
        and leader.template.rhythm.irregularity() * beats.doubtful_share**0.5 < MOST_DOUBT
        and leader.template.fundamental_share() < MOST_FUNDAMENTAL
        and beats.interval_alternation() < MOST_INTERVAL_ALTERNATION
    )


def spans_pass(leader: Hypothesis, beats: BeatTrain, starts_s: Floats, ends_s: Floats) -> Mask:
    """Tell in which spans the rate is not doubled."""
    return beats.alternation(starts_s - 1, ends_s + 1, leader.template.energy) < MOST_ALTERNATION
