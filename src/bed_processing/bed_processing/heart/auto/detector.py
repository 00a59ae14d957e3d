"""The default method: it learns the shape of this person's beat on this sensor, and counts beats.

`features` whitens the channels, `seeds` guesses at the beat, and `contest` keeps the guess that
best predicts what comes next. `rhythm` finds its beats, steady or not, and `vitality` checks that
they are a heart's. A rate is given only where all of these agree.
"""

import math

import numpy as np

from bed_common.results import Beats, HeartRate, Reason
from bed_processing.dsp.arrays import Floats, Mask
from bed_processing.heart.auto.beat_train import DEVIATIONS, BeatTrain
from bed_processing.heart.auto.hypotheses import HISTORY, Hypothesis, Tracker
from bed_processing.heart.auto.interference import InterferenceCheck, Recent
from bed_processing.heart.auto.whitening import FEATURE_HZ, INPUT_HZ, Whitener
from bed_processing.heart.auto.jerks import JerkCheck
from bed_processing.heart.method import Batch, Channel, Findings
from bed_processing.heart.variability import BeatLog

RATE_HZ = INPUT_HZ
# Each rate is the mean over this span.
SPAN_S = 4.0
# Rates and beats this near the newest sample wait for the next batch.
UNSETTLED_S = 4.0
# Single rates may leave the range of 35 to 180 a little, as a pause or a run of beats does.
RANGE_PER_MINUTE = (17.0, 220.0)

# A span in which the beats are hidden for longer has no rate.
LONGEST_BLIND_S = 0.6

# Each pair is the least that gives an answer, and what gives full quality.
# Evidence in nats that there is a beat at all: noise reaches 10 once in some 20,000 tries.
EVIDENCE = (12.0, 30.0)
# The most that the evidence has been since it was last near zero.
PROOF = (22.0, 30.0)
# The lead in nats over the best template with another rate.
LEAD = (7.0, 15.0)
# The evidence of the seconds around a rate: a faint heart has lean spells, but a lost one less.
LOCAL_EVIDENCE = (-4.0, 10.0)
# The beats' size against the usual, and the share of the span that is undisturbed.
SIZE = (0.45, 0.8)
WEIGHT = (0.45, 0.9)
# The size with its noise added. Clear beats that are smaller no longer fit the shape, as after a
# turn, and some of them would be missed.
FITTING_SIZE = (0.78, 0.95)
# One line in the spectrum could be any harmonic of any rate. This is the squared signal-to-noise
# ratio, over all the beats seen, of the other lines; and that of all above `BEAT_BAND_HZ`.
OTHER_HARMONICS = (25.0, 80.0)
BEAT_BAND_HZ = 2.3
# The expected error of the rate as a share of it, from beats that may or may not be there.
DOUBT = (0.10, 0.0)
# The same over the whole window: where doubt lasts, the beats that seem certain are wrong too.
LASTING_DOUBT = (0.055, 0.01)
# The longest interval over the usual one, less twice the rhythm's spread. A pause in a steady
# rhythm may hide a premature beat, or one that a movement covered.
PAUSE = (1.55, 1.25)
# The size of what lies halfway between the beats: a large one may be a beat too.
HALFWAY = (0.7, 0.3)
# How much smaller every other beat is: a small one may be no beat.
ALTERNATION = (0.4, 0.2)
# The beats' energy per second. Below the least, a resonance that noise excites looks the same.
POWER = (2.0, 6.0)
# A rhythm this erratic gives no help, so each beat must show by itself with this energy.
ERRATIC = 0.12
ERRATIC_ENERGY = (6.0, 14.0)
# A beat without variation may be a machine's, even beside a breathing person.
CLOCKWORK_QUALITY = 0.4
# A leader with this evidence is watched for signs of life.
WATCHED_EVIDENCE = 6.0
# Beat times are given where the beat is this likely, and timed well enough for its variability.
BEAT_CHANCE = 0.8
BEAT_ERROR_S = 0.015


def _grade(value: Floats | float, limits: tuple[float, float]) -> Floats:
    """Return 0 at the first limit and 1 at the second; below 0 there is no answer."""
    return np.minimum((value - limits[0]) / (limits[1] - limits[0]), 1.0)


class Detector:
    def __init__(self, channels: tuple[Channel, ...]) -> None:
        self._whitener = Whitener(channels, HISTORY)
        self._slow = Recent()
        self._tracker = Tracker()
        self._interference = InterferenceCheck()
        self._jerks = JerkCheck()
        self._log = BeatLog()
        self._leader: Hypothesis | None = None
        # The template that timed the last beat given; another may mark another part of the beat.
        self._timed_by: Hypothesis | None = None
        self._end_s = self._given_until_s = -math.inf

    def turned(self, settled_s: float) -> None:
        self._tracker = Tracker()
        self._leader = None
        self._whitener.forget(max(0, round((self._end_s - settled_s) * FEATURE_HZ)))

    def take(self, batch: Batch, due_s: float, final: bool) -> Findings:
        count = batch.values.shape[1]
        if count:
            self._end_s = batch.start_s + count / INPUT_HZ
            self._whitener.add(batch)
            self._slow.add(batch)
            self._track(count * FEATURE_HZ // INPUT_HZ)
        leader = self._leader
        times_s = np.arange(due_s, max(due_s, self._end_s - (0 if final else UNSETTLED_S - 1)))
        if leader is None or not len(times_s):
            return Findings()
        beats = BeatTrain(leader.match, self._end_s)
        if count and leader.evidence > WATCHED_EVIDENCE:
            self._interference.observe(beats, leader.template, self._whitener, self._slow)
        if count:
            self._jerks.observe(batch, self._whitener.powers, leader.rate)
        per_minute, quality, disturbed = self._rates(leader, beats, times_s)
        if quality.any():
            self._jerks.remember_heart(leader.rate)
        source = self._whitener.sources[leader.template.strongest_feature()]
        rates = [
            HeartRate(time_s=time_s, span_s=SPAN_S, per_minute=rate, quality=trust, source=source)
            if trust > 0
            else HeartRate(
                time_s=time_s,
                span_s=SPAN_S,
                reason=Reason.MOVEMENT if moved else Reason.WEAK_SIGNAL,
            )
            for time_s, rate, trust, moved in zip(
                times_s.tolist(),
                per_minute.tolist(),
                quality.tolist(),
                disturbed.tolist(),
                strict=True,
            )
        ]
        until_s = self._end_s - (0.5 if final else UNSETTLED_S)
        return Findings(rates, self._beats(leader, beats, times_s, quality, until_s))

    def _track(self, fresh: int) -> None:
        former = self._leader
        self._leader = self._tracker.update(self._whitener.features, self._whitener.weights, fresh)
        if self._leader is not former:
            self._interference.doubt()

    def _rates(
        self, leader: Hypothesis, beats: BeatTrain, times_s: Floats
    ) -> tuple[Floats, Floats, Mask]:
        """Return the rate at each time, its quality (0 if unknown), and whether it is disturbed."""
        starts_s, ends_s = times_s - SPAN_S / 2, times_s + SPAN_S / 2
        doubtful, size, weight = beats.support(starts_s, ends_s)
        disturbed = (weight < WEIGHT[0]) | (beats.blind_s(starts_s, ends_s) > LONGEST_BLIND_S)
        disturbed |= self._jerks.jerking
        overall = self._overall(leader, beats)
        if len(beats.times_s) < 3:
            return np.zeros(len(times_s)), np.zeros(len(times_s)), disturbed
        per_minute = beats.per_minute(starts_s, ends_s)
        curve = leader.evidence_curve
        local = curve[beats.places(times_s + SPAN_S)] - curve[beats.places(times_s - SPAN_S)]
        doubt = leader.template.rhythm.irregularity() * np.sqrt(doubtful)
        energy, spread = leader.template.energy, leader.template.rhythm.spread
        size_noise = 1 / math.sqrt(energy * leader.rate * SPAN_S * FEATURE_HZ + 1e-6)
        grades = [
            _grade(local, LOCAL_EVIDENCE),
            _grade(size, SIZE),
            _grade(size + DEVIATIONS * size_noise, FITTING_SIZE),
            _grade(weight, WEIGHT),
            _grade(doubt, DOUBT),
            _grade(beats.longest_pause(starts_s, ends_s) - 2 * spread, PAUSE),
            _grade(beats.halfway(starts_s - 1, ends_s + 1, energy), HALFWAY),
            _grade(beats.alternation(starts_s - 1, ends_s + 1, energy), ALTERNATION),
        ]
        grade = np.minimum(np.min(grades, axis=0), overall)
        known = (per_minute >= RANGE_PER_MINUTE[0]) & (per_minute <= RANGE_PER_MINUTE[1])
        known &= (grade > 0) & ~disturbed
        leader.refused = overall > 0 and not (known.any() or disturbed.any())
        quality = np.where(known, 0.2 + 0.8 * grade, 0.0)
        if self._interference.like_clockwork:
            quality = np.minimum(quality, CLOCKWORK_QUALITY)
        return per_minute, quality, disturbed

    def _overall(self, leader: Hypothesis, beats: BeatTrain) -> float:
        """Grade what holds for the whole window."""
        template = leader.template
        harmonics = template.harmonics()
        others = min(harmonics.sum() - harmonics.max(), template.energy_above(BEAT_BAND_HZ))
        grades = [
            _grade(leader.evidence, EVIDENCE),
            _grade(leader.peak, PROOF),
            _grade(template.rhythm.irregularity() * beats.doubtful_share() ** 0.5, LASTING_DOUBT),
            _grade(self._tracker.lead, LEAD),
            _grade(template.energy * leader.rate * FEATURE_HZ, POWER),
            _grade(others * template.count, OTHER_HARMONICS),
        ]
        if template.rhythm.spread > ERRATIC:
            grades.append(_grade(template.energy, ERRATIC_ENERGY))
        return float(min(grades)) if self._interference.passed else 0.0

    def _beats(
        self, leader: Hypothesis, beats: BeatTrain, times_s: Floats, quality: Floats, until_s: float
    ) -> Beats | None:
        """Return the trusted beats that no earlier batch gave."""
        after_s = max(self._given_until_s, self._log.last_s + 0.25)
        self._given_until_s = until_s - 0.1
        if len(beats.times_s) < 2 or leader.template.timing_error_s() > BEAT_ERROR_S:
            return None
        trust = quality.take(np.rint(beats.times_s - times_s[0]).astype(np.intp), mode="clip")
        sure = (trust > 0) & (beats.chances > BEAT_CHANCE) & (beats.weights > WEIGHT[0])
        new = np.flatnonzero(sure & (beats.times_s > after_s) & (beats.times_s <= until_s))
        if not len(new):
            return None
        new_s = beats.times_s[new]
        intervals_s = new_s - np.concatenate([[self._log.last_s], new_s[:-1]])
        # An interval counts if it holds one beat, and starts at the very beat given before it.
        before = np.maximum(new - 1, 0)
        whole = np.abs(beats.counts[new] - beats.counts[before] - 1) < 1 - BEAT_CHANCE
        whole &= np.abs(new_s - beats.times_s[before] - intervals_s) < BEAT_ERROR_S
        whole[0] &= self._timed_by is leader
        self._timed_by = leader
        return self._log.add(new_s, np.where(whole, intervals_s, np.nan), float(trust[new].mean()))
