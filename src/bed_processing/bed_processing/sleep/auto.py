"""The default method: networks over person-normalised measures, and rules for what they lack."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from bed_common.results import Sleep
from bed_common.samples import Values
from bed_processing.dsp.arrays import Mask
from bed_processing.sleep import physiology
from bed_processing.sleep.context import USUAL_EPOCHS, Context
from bed_processing.sleep.ensemble import Ensemble
from bed_processing.sleep.epochs import EPOCH_SECONDS
from bed_processing.sleep.judge import (
    REVISED_EPOCHS,
    Answers,
    Revision,
    occupancy_shares,
    overruled,
)
from bed_processing.sleep.measures import COLUMN, measure, without_stuck
from bed_processing.sleep.network import (
    CLASSES,
    DEEP,
    NREM,
    REACH_EPOCHS,
    REM,
    WAKE,
    LiveRun,
    Network,
    softmax,
)

# After an hour without vitals the next sleep is a new one, perhaps another person's.
NEW_SLEEP_AFTER_EPOCHS = 120
# A stage outlasts a gap in the vitals of this length, as long as the bed is known to be occupied.
BRIDGED_EPOCHS = 4
# The trust left in an answer that rests on its neighbours, and the most in one from rules alone.
_BRIDGED_TRUST, _RULES_TRUST = 0.6, 0.3
# Without vitals, only this much movement settles an epoch, as wake.
_CLEARLY_MOVING_SHARE = 1 / 3
# REM comes in bouts, so with hindsight its odds against NREM fade over this many epochs each way.
_REM_FADE_EPOCHS = 5
_REM_KERNEL = np.exp(-np.abs(np.arange(-20, 21)) / _REM_FADE_EPOCHS)
_KEPT_EPOCHS = REVISED_EPOCHS + REACH_EPOCHS + USUAL_EPOCHS
_VITALS = [COLUMN["level"], COLUMN["breathing_level"]]
_MOVING, _FLAT = COLUMN["moving_share"], COLUMN["flat"]


@dataclass(frozen=True)
class AutoModel:
    """`groups` are the groups of measures that the networks learned from.

    A model of format 1 has one network for hindsight, no depth, and no flat heart rates.
    """

    groups: tuple[str, ...]
    live: Network
    hindsight: Network | Ensemble
    method = "auto"

    @property
    def tells_depth(self) -> bool:
        return isinstance(self.hindsight, Ensemble) and self.hindsight.classes > CLASSES

    def judge(self) -> "AutoJudge":
        return AutoJudge(self)


class AutoJudge:
    def __init__(self, model: AutoModel) -> None:
        self._model = model
        self._learned = np.array([group in model.groups for group in ("heart", "breathing")])
        self._without_vitals = NEW_SLEEP_AFTER_EPOCHS
        self._begin_sleep()

    def _begin_sleep(self) -> None:
        self._measures: Values = np.empty((0, len(COLUMN)), np.float32)
        self._shares: Values = np.empty((0, 3), np.float32)
        self._forgotten = 0
        # The epochs since the live network last ran.
        self._skipped = 0
        self._run = LiveRun(self._model.live)

    def step(self, seconds: Values) -> Answers:
        measures = measure(seconds, keep_flat=isinstance(self._model.hindsight, Ensemble))
        shares = occupancy_shares(seconds[-2 * EPOCH_SECONDS :])
        latest = measures
        if (measures[:, _FLAT] == 1).any():
            latest = without_stuck(np.concatenate([self._measures[:-1], measures]))[-2:]
        has_vitals = not np.isnan(latest[:, _VITALS]).all()
        if has_vitals and self._without_vitals >= NEW_SLEEP_AFTER_EPOCHS:
            self._begin_sleep()
        self._without_vitals = 0 if has_vitals else self._without_vitals + 1
        fresh = 2 if len(self._measures) else 1
        self._forgotten += len(self._measures) >= _KEPT_EPOCHS
        self._measures = np.concatenate([self._measures[:-1], measures[-fresh:]])[-_KEPT_EPOCHS:]
        self._shares = np.concatenate([self._shares[:-1], shares[-fresh:]])[-_KEPT_EPOCHS:]

        self._skipped += 1
        context = self._live_context(fresh)
        (stages, qualities), _ = self._answers(context, partial(self._live, context))
        return stages[-1:], qualities[-1:]

    def _live_context(self, rows: int) -> Context:
        start = max(len(self._measures) - USUAL_EPOCHS - rows, 0)
        recent = without_stuck(self._measures[start:])
        return Context(recent, max(len(recent) - rows, 0), self._forgotten + start, hindsight=False)

    def _live(self, context: Context) -> Values:
        """Run the live network, which first catches up on the epochs that did not need it."""
        if self._skipped > 1:
            context = self._live_context(min(self._skipped + 1, REVISED_EPOCHS))
        self._skipped = 0
        return self._run.step(context.inputs(self._model.groups))

    def hindsight(self) -> Revision:
        model, revised = self._model, slice(-REVISED_EPOCHS, None)
        if not len(self._measures):
            return np.empty(0, np.uint8), np.empty(0, np.float32), None
        first = max(len(self._measures) - REVISED_EPOCHS - REACH_EPOCHS, 0)
        context = Context(without_stuck(self._measures), first, self._forgotten, hindsight=True)
        deep = np.zeros(len(context.own), np.float32) if model.tells_depth else None

        def learned() -> Values:
            if isinstance(model.hindsight, Ensemble):
                found = model.hindsight.run(context, model.groups)
            else:
                found = model.hindsight.run(context.inputs(model.groups), hindsight=True)
            if deep is not None:
                found[:, NREM] += found[:, DEEP]
                deep[:] = found[:, DEEP] / found[:, NREM]
            return in_bouts(found)

        (stages, qualities), modelled = self._answers(context, learned)
        if deep is not None and not modelled.all():
            deep = np.where(modelled, deep, physiology.deep_share(context))
        return stages[revised], qualities[revised], None if deep is None else deep[revised]

    def _answers(self, context: Context, learned: Callable[[], Values]) -> tuple[Answers, Mask]:
        """Join the networks' probabilities with the rules, and tell where the networks count."""
        groups, shares = self._model.groups, self._shares[-len(context.measures) :]
        own_shares = shares[-len(context.own) :]
        vitals = context.own.take(_VITALS, axis=1)
        near = vitals == vitals
        measured = modelled = near @ self._learned
        if not measured.all():
            # Where the sensors are silent, a gap stays a gap.
            near |= context.seen(_VITALS, BRIDGED_EPOCHS) & (own_shares[:, 1:2] >= 0.5)
            modelled = near @ self._learned
        ruled = ~modelled
        some_ruled = bool(ruled.any())

        odds = physiology.prior(context) if some_ruled else np.empty((len(near), CLASSES), "f")
        if modelled.any():
            np.copyto(odds, np.log(learned() + np.float32(1e-6)), where=modelled[:, None])
        odds[:, WAKE] += physiology.wake_from_exits(context, shares[:, 0])
        if some_ruled or "movement" not in groups:
            unlearned = ruled if "movement" in groups else 1
            odds[:, WAKE] += unlearned * physiology.wake_from_movement(context)
        if some_ruled or "breathing" not in groups:
            unlearned = ruled[:, None] if "breathing" in groups else 1
            odds += unlearned * physiology.from_breathing(context, ruled)
        probabilities = softmax(odds)

        stages = probabilities.argmax(axis=1).astype(np.uint8) + np.uint8(Sleep.WAKE)
        trust = np.where(measured, 1.0, _BRIDGED_TRUST)
        if some_ruled:
            moving = context.own[:, _MOVING]
            # Breathing alone cannot tell lying awake from sleep; with movement it is actigraphy.
            unknown = ruled & ~(near[:, 1] & (moving == moving))
            trust[ruled] = _RULES_TRUST
            if unknown.any():
                restless = moving >= _CLEARLY_MOVING_SHARE
                stages[unknown] = np.where(restless, Sleep.WAKE, Sleep.UNKNOWN)[unknown]
                trust[unknown & ~restless] = 0
        qualities = (trust * probabilities.max(axis=1)).astype(np.float32)
        return overruled((stages, qualities), own_shares), modelled


def in_bouts(probabilities: Values) -> Values:
    """Smooth REM's share of sleep. Wake is left alone, since many wakings last one epoch."""

    def faded(values: Values) -> Values:
        half = len(_REM_KERNEL) // 2
        return np.convolve(values, _REM_KERNEL)[half:-half].astype(np.float32)

    asleep = probabilities[:, NREM] + probabilities[:, REM]
    rem = asleep * faded(probabilities[:, REM]) / (faded(asleep) + np.float32(1e-9))
    return np.stack([probabilities[:, WAKE], np.maximum(asleep - rem, 0), rem], axis=1)
