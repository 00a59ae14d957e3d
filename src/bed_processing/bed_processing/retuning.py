"""Changes a running bed's methods, one stage at a time and without a gap in its results."""

import math
from collections.abc import Collection, Sequence

from bed_common.errors import InputError
from bed_common.results import EPOCH_S, Event, Rate, Reason
from bed_common.samples import Accelerometers, Pressure, Strips
from bed_common.topics import Sample
from bed_processing.memory import Remembering
from bed_processing.pipeline import StageBuilder
from bed_processing.settings import ProcessingSettings
from bed_processing.stage import Stage, Tick
from bed_processing.stages import STAGES, stage_builder

# The stages that need time before their first answer.
_RATES = ("breathing", "heart")
# Longer than any method needs for its first rate. One that has none by then says "unknown".
LONGEST_TRIAL_S = 120
# While the old method answers so, there is nothing that the new one could miss.
_IDLE = (Reason.EMPTY_BED, Reason.NO_SENSOR, Reason.SENSOR_SILENT)


class Methods:
    """One bed's settings, which the stages from `builder` follow."""

    def __init__(self, settings: ProcessingSettings) -> None:
        self.settings = settings
        self._names: Sequence[str] = ()

    def builder(self, only: Collection[str] = STAGES) -> StageBuilder:
        """Return what builds fresh stages, as `stage_builder` does."""
        self._names = [name for name in STAGES if name in only]
        return lambda: [
            Switch(self, name) if name in ("posture", "sleep", *_RATES) else self.stage(name)
            for name in self._names
        ]

    def stage(self, name: str) -> Stage:
        return stage_builder(self.settings, [name])()[0]

    def change(self, new: ProcessingSettings) -> str:
        """Take new settings and return remarks; `InputError` if a stage cannot run with them."""
        old = self.settings
        changed = [name for name in STAGES if getattr(old, name, None) != getattr(new, name, None)]
        for name in changed:
            if name not in self._names:
                raise InputError(f"this node does not run the stage {name}")
            try:
                # Models and libraries load at the latest in the first second.
                tick = Tick(0.0, frozenset((Pressure, Accelerometers, Strips)), {})
                Methods(new).stage(name).step(tick)
            except ImportError as error:
                raise InputError(f"that {name} method cannot run here: {error}") from None
        self.settings = new
        remarks = [
            f"The {name} rate is given as before until the new settings give one, "
            f"for up to {LONGEST_TRIAL_S} s"
            for name in changed
            if name in _RATES
        ]
        if "breathing" in changed and new.breathing.method != "auto":
            remarks.append("Only the method auto finds apneas, so breathing_pause is not raised")
        if "sleep" in changed:
            remarks.append("The hypnogram starts afresh")
        return ". ".join(remarks)


class Switch:
    """A stage that is replaced when its settings change. The others keep their state."""

    def __init__(self, methods: Methods, name: str) -> None:
        self._methods, self._name = methods, name
        self.stage = methods.stage(name)
        # The settings of `stage`, and the last that were asked for.
        self._settings = self._asked = methods.settings
        self._trial: _Trial | None = None
        # The stamp of the last rate of a stage that was replaced, until the new one has passed it.
        self._given_s: float | None = None

    def step(self, tick: Tick) -> Sequence[Sample]:
        if self._asked is not self._methods.settings:
            self._begin_trial()
        if (trial := self._trial) is None:
            return self._step(tick)
        if self._name in _RATES:
            results = self._step(tick)
            if not trial.is_ready_after(tick, results):
                return results
            # Its last rates would be guesses, where the new method has answers.
            events = [each for each in self._hand_over(trial) if isinstance(each, Event)]
            self._given_s = trial.given_s
            return [*results, *events, *self._new(trial.rates)]
        if self._name == "sleep" and tick.start_s % EPOCH_S:
            return self._step(tick)
        if isinstance(self.stage, Remembering) and isinstance(trial.stage, Remembering):
            trial.stage.recall(self.stage.memory())
        return [*self._hand_over(trial), *self._step(tick)]

    def finish(self) -> Sequence[Sample]:
        return self.stage.finish()

    def _step(self, tick: Tick) -> Sequence[Sample]:
        results = self.stage.step(tick)
        return results if self._given_s is None else self._new(results)

    def _new(self, results: Sequence[Sample]) -> list[Sample]:
        """Methods lag by different times, and no second may have two rates."""
        given_s = self._given_s or -math.inf
        kept = [x for x in results if not isinstance(x, Rate) or x.time_s > given_s]
        if any(isinstance(each, Rate) for each in kept):
            self._given_s = None
        return kept

    def _begin_trial(self) -> None:
        before, self._asked = getattr(self._asked, self._name), self._methods.settings
        wanted = getattr(self._asked, self._name)
        if wanted == getattr(self._settings, self._name):
            self._trial = None
        elif wanted != before:
            self._trial = _Trial(self._methods.stage(self._name))

    def _hand_over(self, trial: "_Trial") -> Sequence[Sample]:
        old, self.stage, self._trial, self._settings = self.stage, trial.stage, None, self._asked
        return old.finish()


class _Trial:
    """A new method runs unpublished until it gives a rate, and any apnea has been seen to end."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        # Its latest rates, and the stamp of the old method's last.
        self.rates: list[Rate] = []
        self.given_s = -math.inf
        self._seconds = 0
        self._old_reason: Reason | None = None

    def is_ready_after(self, tick: Tick, old: Sequence[Sample]) -> bool:
        self._seconds += 1
        new = [each for each in self.stage.step(tick) if isinstance(each, Rate)]
        self.rates = [*self.rates, *new][-LONGEST_TRIAL_S:]
        for result in old:
            if isinstance(result, Rate):
                self.given_s, self._old_reason = result.time_s, result.reason
        if any(isinstance(x, Event) and x.kind == "apnea" and x.ongoing for x in old):
            self._old_reason = Reason.BREATHING_PAUSE
        if self._old_reason in (None, Reason.BREATHING_PAUSE):
            return False
        due = [rate for rate in self.rates if rate.time_s > self.given_s] or self.rates[-1:]
        answers = bool(due) and all(rate.reason is Reason.NONE for rate in due)
        return answers or self._old_reason in _IDLE or self._seconds >= LONGEST_TRIAL_S
