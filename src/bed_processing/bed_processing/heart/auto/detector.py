"""The default method: it learns the shape of this person's beat on this sensor, and counts beats.

Each round, `tremor` and `whitening` turn the samples into features. `proposals` guesses at a
`template` and a `rhythm`, and `hypotheses` keeps the guess that best predicts what comes next. Its
`beat_train` gives a rate if `checks`, `interference` and `jerks` allow, and `quality` grades it.

Under a steady heart, most rounds only filter, align and check the beats. Any change in the signal
or in the beats makes that same round a full one, which also learns and looks for interference.
"""

import math

import numpy as np

from bed_common.results import Beats, HeartRate, Reason
from bed_processing.dsp.arrays import Floats, Mask
from bed_processing.heart.auto.beat_train import BLIND_WEIGHT, BeatTrain
from bed_processing.heart.auto.checks import spans_pass, window_passes
from bed_processing.heart.auto.hypotheses import HISTORY, Hypothesis, Tracker
from bed_processing.heart.auto.interference import InterferenceCheck, Recent
from bed_processing.heart.auto.jerks import JerkCheck
from bed_processing.heart.auto.quality import WEIGHTS, predictors, quality
from bed_processing.heart.auto.whitening import FEATURE_HZ, INPUT_HZ, Whitener
from bed_processing.heart.method import Batch, Channel, Findings
from bed_processing.heart.variability import BeatLog

RATE_HZ = INPUT_HZ
# Each rate is the mean over this span.
SPAN_S = 4.0
# Rates and beats this near the newest sample wait for the next batch.
UNSETTLED_S = 4.0
# Evidence in nats that there is a beat at all.
LEAST_EVIDENCE = 6.0
# A span in which the beats are hidden for longer has no rate.
LONGEST_BLIND_S = 1.0
# A beat without variation may be a machine's, even beside a breathing person.
CLOCKWORK_QUALITY = 0.4
# Beat times are given where the beat is this likely, and timed well enough for its variability.
BEAT_CHANCE = 0.8
BEAT_ERROR_S = 0.015
# A new leader with less than this share of the last one's energy may be the noise that is left.
VANISHED_SHARE = 0.3
# A heart is steady once it has led for this many rounds and every rate is known. Then as many short
# rounds, a minute's worth, follow each full one.
SHORT_ROUNDS = 5
# A fainter heart needs every beat for its shape.
STEADY_ENERGY = 12.0


class Detector:
    def __init__(self, channels: tuple[Channel, ...]) -> None:
        self._whitener = Whitener(channels, HISTORY)
        self._slow = Recent()
        self._tracker = Tracker()
        self._interference = InterferenceCheck()
        self._jerks = JerkCheck()
        self._log = BeatLog()
        self._leader: Hypothesis | None = None
        # The hypothesis that timed the last beat given; another may mark another part of the beat.
        self._timed_by: Hypothesis | None = None
        self._end_s = self._given_until_s = -math.inf
        self._short_rounds_left = 0

    def take(self, batch: Batch, due_s: float, final: bool) -> Findings:
        left, self._short_rounds_left = self._short_rounds_left, 0
        short = batch.values.size > 0 and self._track(batch, left > 0)
        leader = self._leader
        times_s = np.arange(due_s, max(due_s, self._end_s - (0 if final else UNSETTLED_S - 1)))
        if leader is None or not len(times_s):
            return Findings()
        beats = BeatTrain(leader.match, self._end_s)
        if batch.values.size and not short:
            self._jerks.observe(batch, self._whitener.powers)
            if leader.evidence > LEAST_EVIDENCE:
                self._interference.observe(beats, leader.template, self._whitener, self._slow)
        spans_s = times_s - SPAN_S / 2, times_s + SPAN_S / 2
        moved = beats.blind_s(*spans_s) > LONGEST_BLIND_S
        per_minute, qualities = self._rates(leader, beats, spans_s, moved)
        if not short and qualities.any():
            self._jerks.judge(leader.rate, leader.stale)
        if self._jerks.jerking:
            moved[:], qualities[:] = True, 0
        steady = self._tracker.settled and self._interference.certain and bool(qualities.all())
        steady &= leader.rounds > SHORT_ROUNDS and leader.template.energy > STEADY_ENERGY
        if steady:
            self._short_rounds_left = left - 1 if short else SHORT_ROUNDS
        source = self._whitener.sources[leader.template.strongest_feature]
        rates = [
            HeartRate(time_s=time_s, span_s=SPAN_S, per_minute=rate, quality=trust, source=source)
            if trust > 0
            else HeartRate(
                time_s=time_s,
                span_s=SPAN_S,
                reason=Reason.MOVEMENT if hidden else Reason.WEAK_SIGNAL,
            )
            for time_s, rate, trust, hidden in zip(
                *(column.tolist() for column in (times_s, per_minute, qualities, moved)),
                strict=True,
            )
        ]
        until_s = self._end_s - (0.5 if final else UNSETTLED_S)
        return Findings(rates, self._beats(leader, beats, times_s, qualities, until_s), steady)

    def log_odds(self, times_s: Floats, rows: Floats) -> Floats:
        """Return the log odds that the rates at these times are right, from their predictors."""
        return rows @ WEIGHTS

    def _track(self, batch: Batch, steady: bool) -> bool:
        """Follow the beats through a batch, and tell whether a `steady` heart has stayed so."""
        count, former = batch.values.shape[1], self._leader
        self._end_s = batch.start_s + count / INPUT_HZ
        steady = self._whitener.add(batch, steady)
        self._slow.add(batch)
        fresh = count * FEATURE_HZ // INPUT_HZ
        features, weights = self._whitener.features, self._whitener.weights
        self._leader = self._tracker.update(features, weights, fresh, steady)
        if self._leader is not former:
            energies = [one.template.energy for one in (former, self._leader) if one is not None]
            self._interference.doubt(vanished=energies[-1] < VANISHED_SHARE * energies[0])
        return steady and self._tracker.settled

    def _rates(
        self, leader: Hypothesis, beats: BeatTrain, spans_s: tuple[Floats, Floats], moved: Mask
    ) -> tuple[Floats, Floats]:
        """Return the rate in each span, and its quality, which is 0 if the rate is unknown."""
        if not (
            leader.evidence > LEAST_EVIDENCE
            and len(beats.times_s) > 3
            and self._interference.passed
            and window_passes(leader, self._tracker.lead, beats)
        ):
            return np.zeros(len(moved)), np.zeros(len(moved))
        per_minute = beats.per_minute(*spans_s)
        known = np.isfinite(per_minute) & ~moved & spans_pass(leader, beats, *spans_s)
        rows = predictors(leader.template.rhythm, beats, *spans_s)
        odds = self.log_odds(spans_s[0] + SPAN_S / 2, rows)
        best = CLOCKWORK_QUALITY if self._interference.like_clockwork else 1.0
        return per_minute, np.minimum(quality(odds), best) * known

    def _beats(
        self,
        leader: Hypothesis,
        beats: BeatTrain,
        times_s: Floats,
        qualities: Floats,
        until_s: float,
    ) -> Beats | None:
        """Return the trusted beats that no earlier batch gave."""
        after_s = max(self._given_until_s, self._log.last_s + 0.25)
        self._given_until_s = until_s - 0.1
        if len(beats.times_s) < 2 or leader.template.timing_error_s() > BEAT_ERROR_S:
            return None
        trust = qualities.take(np.rint(beats.times_s - times_s[0]).astype(np.intp), mode="clip")
        sure = (trust > 0) & (beats.chances > BEAT_CHANCE) & (beats.weights > BLIND_WEIGHT)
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
