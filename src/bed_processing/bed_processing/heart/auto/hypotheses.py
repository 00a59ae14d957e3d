"""Lets hypotheses compete at predicting features that they have not yet seen.

One that only fitted noise predicts nothing, and one at half or twice the true rate predicts
less than the true one. Standings and evidence are log likelihood ratios, in nats.
"""

from dataclasses import dataclass, field

from bed_common.samples import Values
from bed_processing.heart.auto.proposals import propose
from bed_processing.heart.auto.template import Match, Template
from bed_processing.heart.auto.whitening import FEATURE_HZ
from bed_processing.heart.method import STEADY_BATCH_S

# The features that each round aligns: a batch, and those before it whose rates are still due.
WINDOW = 17 * FEATURE_HZ
# The newest features lack what follows them, so they are scored and learned a round later.
UNSCORED = FEATURE_HZ
UNLEARNED = 2 * FEATURE_HZ
# Proposals need this much undisturbed signal, and more than the longest would only cost time.
PROPOSAL_SPAN = (4 * FEATURE_HZ, 24 * FEATURE_HZ)
HISTORY = PROPOSAL_SPAN[1] + STEADY_BATCH_S * FEATURE_HZ + UNSCORED
# The share of the evidence that lasts from one round to the next, and the most that is kept.
KEEP = 0.85
MOST_EVIDENCE = 40.0
# A template this far behind the leader is dropped.
BEATEN = 20.0
# Evidence beyond this in one round reflects a clear signal, and says no more about who is right.
ROUND_EVIDENCE = 40.0
# Two beats taken as one predict as well as each alone, so that earns only this share.
HALVED_SHARE = 0.5
# Rates that differ by less are the same answer.
SAME_RATE = 0.07
# A template with a wider spread has not found its period, which may be guessed again.
KNOWN_SPREAD = 0.08
# Beats under this size, or this far from their rhythm's pace, call for new guesses. One at the same
# rate that predicts this many times better takes the old one's place.
STALE_SIZE = 0.85
STALE_PACE = 0.12
BETTER_SHAPE = 1.25
MOST_HYPOTHESES = 4
# The most rounds between challenges to a clear leader, and between searches that find nothing. A
# young leader is challenged sooner.
CHALLENGE_ROUNDS = 60
SEARCH_ROUNDS = 3
CLEAR_EVIDENCE = 12.0
CLEAR_LEAD = 5.0


@dataclass(eq=False)
class Hypothesis:
    """A template's record. `standing` is relative to the leader; `evidence` is against noise."""

    template: Template
    standing: float
    evidence: float = 0.0
    rounds: int = 0
    latest: float = 0.0
    halved: bool = False
    # Whether its last beats differed in size or pace from those that it learned.
    stale: bool = False
    # Beats per sample in the last window.
    rate: float = 0.0
    match: Match = field(init=False)


class Tracker:
    def __init__(self) -> None:
        self._hypotheses: list[Hypothesis] = []
        # How far the leader is ahead of the best template with another rate.
        self.lead = 0.0
        self._rounds_since_search = CHALLENGE_ROUNDS
        self._unclear_rounds = 0
        # Whether one clear hypothesis is left, and its last beats were like those before.
        self.settled = False

    def update(
        self, features: Values, weights: Values, fresh: int, steady: bool
    ) -> Hypothesis | None:
        """Score the last `fresh` features, learn from them, and return the leader.

        If `steady`, a settled leader keeps its shape.
        """
        window, seen = features[:, -WINDOW:], weights[-WINDOW:]
        stop = len(seen) - UNSCORED
        start = max(stop - fresh, 0)
        for one in self._hypotheses:
            _score(one, window, seen, start, stop)
        if self._wants_proposals(float(seen[start:stop].sum()) / max(stop - start, 1)):
            past = slice(-(fresh + UNSCORED + PROPOSAL_SPAN[1]), -(fresh + UNSCORED))
            for one in self._proposals(features[:, past], weights[past]):
                _score(one, window, seen, start, stop)
                self._hypotheses.append(one)
        if not self._hypotheses:
            return None
        self.settled &= len(self._hypotheses) == 1
        self._rank()
        stop = len(seen) - UNLEARNED
        for one in self._hypotheses:
            one.template.follow(one.match, max(stop - fresh, 0), stop, False)
            if not (steady and self.settled):
                one.template.learn(window, one.match, max(stop - fresh, 0), stop, False)
        return self._hypotheses[0]

    def _wants_proposals(self, usable: float) -> bool:
        self._rounds_since_search += 1
        self.settled = False
        if usable < 0.3:
            return False
        if not self._hypotheses:
            return True
        leader = self._hypotheses[0]
        expected = usable * leader.template.energy * leader.rate * 4 * FEATURE_HZ
        failing = leader.halved or leader.stale or leader.latest < 0.4 * expected - 8
        if leader.evidence >= CLEAR_EVIDENCE and self.lead >= CLEAR_LEAD and not failing:
            self._unclear_rounds, self.settled = 0, True
            return self._rounds_since_search >= min(CHALLENGE_ROUNDS, 0.8 * leader.rounds + 1)
        self._unclear_rounds += 1
        return self._rounds_since_search >= min(SEARCH_ROUNDS, self._unclear_rounds / 4)

    def _proposals(self, features: Values, weights: Values) -> list[Hypothesis]:
        if weights.sum() < PROPOSAL_SPAN[0]:
            return []
        self._rounds_since_search = 0
        first = int((weights > 0).argmax())
        working = [one for one in self._hypotheses if one.latest > 2 and not one.stale]
        known = [one.match.period for one in working if one.template.rhythm.spread < KNOWN_SPREAD]
        guesses = propose(features[:, first:], weights[first:], known)
        return [Hypothesis(template, -self.lead) for template in guesses]

    def _rank(self) -> None:
        hypotheses = self._hypotheses
        scores = [one.latest * (HALVED_SHARE if one.halved else 1) for one in hypotheses]
        scale = ROUND_EVIDENCE / max(*scores, ROUND_EVIDENCE)
        for one, score in zip(hypotheses, scores, strict=True):
            one.standing += scale * score
            one.evidence = min(max(KEEP * one.evidence + one.latest, 0), MOST_EVIDENCE)
        hypotheses.sort(key=lambda one: -one.standing)
        best = hypotheses[0].standing
        kept: list[Hypothesis] = []
        for one in hypotheses:
            one.standing -= best
            twin = next((o for o in kept if abs(one.rate / o.rate - 1) < SAME_RATE), None)
            if twin is None:
                kept.append(one)
            elif one.latest > BETTER_SHAPE * max(twin.latest, CLEAR_EVIDENCE):
                one.standing = twin.standing
                kept[kept.index(twin)] = one
            elif twin.latest > one.latest > 0:
                twin.evidence = max(twin.evidence, one.evidence)
        if len(kept) > 1:
            self.lead = min(-kept[1].standing, BEATEN)
        else:
            self.lead = min(self.lead + max(scale * max(scores), 0) / 4, BEATEN)
        self._hypotheses = [one for one in kept[:MOST_HYPOTHESES] if one.standing > -BEATEN]


def _score(one: Hypothesis, features: Values, weights: Values, start: int, stop: int) -> None:
    template = one.template
    match = one.match = template.match(features, weights)
    beats, sizes, seen, fits = (
        curve[start:stop]
        for curve in (match.alignment.beats, match.sizes, match.weights, match.fits)
    )
    # The alignment tempered its fits, so the beats that it found are scored again in full.
    full = template.energy * (sizes - seen / 2)
    one.latest = match.alignment.evidence(stop) - match.alignment.evidence(start)
    one.latest += float(beats @ (full - fits))
    one.rate = float(match.alignment.beats.sum()) / len(weights)
    one.halved = one.latest > 0 and match.is_halved()
    count = float(beats @ seen)
    noise = 2 * (count / (template.energy + 1e-6)) ** 0.5
    off_pace = abs(one.rate * match.period - 1) > STALE_PACE + template.rhythm.spread / 2
    one.stale = off_pace or float(beats @ sizes) < STALE_SIZE * count - noise
    one.rounds += 1
