"""Lets candidates compete at predicting features that they have not yet seen.

A candidate that only fitted noise predicts nothing, and one at half or twice the true rate predicts
less than the true one. Standings and evidence are log likelihood ratios, in nats.
"""

from dataclasses import dataclass, field

import numpy as np

from bed_common.samples import Values
from bed_processing.dsp.arrays import Floats
from bed_processing.heart.candidate import Candidate, Match
from bed_processing.heart.features import FEATURE_HZ
from bed_processing.heart.method import BATCH_S
from bed_processing.heart.seeds import seed

# The features that each round aligns: a batch, and those before it whose rates are still due.
WINDOW = 17 * FEATURE_HZ
# The newest features lack what follows them, so they are scored and learned a round later.
UNSCORED = FEATURE_HZ
UNLEARNED = 2 * FEATURE_HZ
# Seeds need this much undisturbed signal, and more than the longest would only cost time.
SEEDING = (4 * FEATURE_HZ, 24 * FEATURE_HZ)
HISTORY = SEEDING[1] + BATCH_S * FEATURE_HZ + UNSCORED
# The share of the evidence that lasts from one round to the next, and the most that is kept.
KEEP = 0.85
MOST_EVIDENCE = 40.0
# A candidate this far behind the leader is dropped.
BEATEN = 20.0
# Evidence beyond this in one round reflects a clear signal, and says no more about who is right.
ROUND_EVIDENCE = 40.0
# Two beats taken as one predict as well as each alone, so that earns only this share.
HALVED_SHARE = 0.5
# How far a clear beat is scored at its own size, and not at the usual one.
OWN_SIZE = 0.5
# Rates that differ by less are the same answer.
SAME_RATE = 0.07
# A candidate with a wider spread has not found its period, which may be guessed again.
KNOWN_SPREAD = 0.08
# Beats under this size, or this far from their rhythm's pace, call for new guesses. One at the same
# rate that predicts this many times better takes the old one's place.
STALE_SIZE = 0.85
STALE_PACE = 0.12
BETTER_SHAPE = 1.25
MOST_ENTRIES = 4
# The most rounds between challenges to a clear leader, and between searches that find nothing. A
# young leader is challenged sooner.
CHALLENGE_ROUNDS = 60
SEARCH_ROUNDS = 3
CLEAR_EVIDENCE = 12.0
CLEAR_LEAD = 5.0


@dataclass(eq=False)
class Entry:
    """A candidate's record. `standing` is relative to the leader; `evidence` is against noise."""

    candidate: Candidate
    standing: float
    evidence: float = 0.0
    rounds: int = 0
    peak: float = 0.0
    latest: float = 0.0
    halved: bool = False
    # Whether its last beats differed in size or pace from those that it learned.
    stale: bool = False
    # Whether it passed for a heart in its last round, yet none of its undisturbed rates did.
    refused: bool = False
    # Beats per sample in the last window.
    rate: float = 0.0
    match: Match = field(init=False)
    evidence_curve: Floats = field(init=False)


class Contest:
    def __init__(self) -> None:
        self._entries: list[Entry] = []
        # How far the leader is ahead of the best candidate with another rate.
        self.lead = 0.0
        self._unseeded_rounds = CHALLENGE_ROUNDS
        self._unclear_rounds = 0
        self._stale_rounds = 0.0

    def play(self, features: Values, weights: Values, fresh: int) -> Entry | None:
        """Score the last `fresh` features, learn from them, and return the leader."""
        window, seen = features[:, -WINDOW:], weights[-WINDOW:]
        stop = len(seen) - UNSCORED
        start = max(stop - fresh, 0)
        for entry in self._entries:
            _score(entry, window, seen, start, stop)
        if self._wants_seeds(float(seen[start:stop].sum()) / max(stop - start, 1)):
            past = slice(-(fresh + UNSCORED + SEEDING[1]), -(fresh + UNSCORED))
            for entry in self._seeds(features[:, past], weights[past]):
                _score(entry, window, seen, start, stop)
                self._entries.append(entry)
        if not self._entries:
            return None
        self._rank()
        stop = len(seen) - UNLEARNED
        for entry in self._entries:
            entry.candidate.learn(window, entry.match, max(stop - fresh, 0), stop, False)
        return self._entries[0]

    def _wants_seeds(self, usable: float) -> bool:
        self._unseeded_rounds += 1
        if usable < 0.3:
            return False
        if not self._entries:
            return True
        leader = self._entries[0]
        expected = usable * leader.candidate.energy * leader.rate * 4 * FEATURE_HZ
        failing = leader.halved or leader.latest < 0.4 * expected - 8
        if leader.evidence >= CLEAR_EVIDENCE and self.lead >= CLEAR_LEAD and not failing:
            self._unclear_rounds = 0
            self._stale_rounds = (
                self._stale_rounds + 1 if leader.stale else 0.9 * self._stale_rounds
            )
            if leader.stale:
                return self._unseeded_rounds >= min(CHALLENGE_ROUNDS, self._stale_rounds / 3)
            return self._unseeded_rounds >= min(CHALLENGE_ROUNDS, 0.8 * leader.rounds + 1)
        self._unclear_rounds += 1
        return self._unseeded_rounds >= min(SEARCH_ROUNDS, self._unclear_rounds / 4)

    def _seeds(self, features: Values, weights: Values) -> list[Entry]:
        if weights.sum() < SEEDING[0]:
            return []
        self._unseeded_rounds = 0
        first = int((weights > 0).argmax())
        working = [entry for entry in self._entries if entry.latest > 2 and not entry.stale]
        rhythms = [entry.candidate.rhythm for entry in working]
        known = [rhythm.period for rhythm in rhythms if rhythm.spread < KNOWN_SPREAD]
        halves = [entry.match.period / 2 for entry in self._entries[:1] if entry.halved]
        guesses = seed(features[:, first:], weights[first:], known, halves)
        return [Entry(candidate, -self.lead) for candidate in guesses]

    def _rank(self) -> None:
        entries = self._entries
        scores = [entry.latest * (HALVED_SHARE if entry.halved else 1) for entry in entries]
        scale = ROUND_EVIDENCE / max(*scores, ROUND_EVIDENCE)
        former = entries[0]
        for entry, score in zip(entries, scores, strict=True):
            entry.standing += scale * score
            entry.evidence = min(max(KEEP * entry.evidence + entry.latest, 0), MOST_EVIDENCE)
            entry.peak = max(entry.peak, entry.evidence) if entry.evidence > 3 else 0
        entries.sort(key=lambda entry: -entry.standing)
        best = entries[0].standing
        kept: list[Entry] = []
        for entry in entries:
            entry.standing -= best
            twin = next((o for o in kept if abs(entry.rate / o.rate - 1) < SAME_RATE), None)
            if twin is None:
                kept.append(entry)
            elif entry.latest > BETTER_SHAPE * max(twin.latest, CLEAR_EVIDENCE):
                entry.standing = twin.standing
                kept[kept.index(twin)] = entry
            elif twin.latest > entry.latest > 0:
                twin.evidence = max(twin.evidence, entry.evidence)
                twin.peak = max(twin.peak, entry.peak)
        if len(kept) > 1:
            self.lead = min(-kept[1].standing, BEATEN)
        elif kept[0] is not former and former.rounds == 1:
            self.lead = BEATEN
        else:
            self.lead = min(self.lead + max(scale * max(scores), 0) / 4, BEATEN)
        if kept[0].evidence == 0:
            self.lead = 0.0
            for entry in kept:
                entry.standing /= 2
        self._entries = [entry for entry in kept[:MOST_ENTRIES] if entry.standing > -BEATEN]


def _score(entry: Entry, features: Values, weights: Values, start: int, stop: int) -> None:
    candidate = entry.candidate
    match = entry.match = candidate.match(features, weights)
    entry.evidence_curve = match.alignment.evidence()
    beats, sizes, seen, fits = (
        curve[start:stop]
        for curve in (match.alignment.beats, match.sizes, match.weights, match.fits)
    )
    # The alignment tempered its fits, so the beats that it found are scored again in full.
    usual = sizes - seen / 2
    own = np.maximum(sizes, 0) ** 2 / (2 * np.maximum(seen, 0.5))
    full = candidate.energy * (usual + OWN_SIZE * match.clear * (own - usual))
    entry.latest = float(
        entry.evidence_curve[stop] - entry.evidence_curve[start] + beats @ (full - fits)
    )
    entry.rate = float(match.alignment.beats.mean())
    entry.halved = entry.latest > 0 and match.is_halved()
    count = float(beats @ seen)
    noise = 2 * (count / (candidate.energy + 1e-6)) ** 0.5
    off_pace = abs(entry.rate * match.period - 1) > STALE_PACE + candidate.rhythm.spread / 2
    entry.stale = off_pace or entry.refused or float(beats @ sizes) < STALE_SIZE * count - noise
    entry.rounds += 1
