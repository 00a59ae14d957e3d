"""What a rule finds, and the delays before an episode of it begins and ends."""

import math
from dataclasses import dataclass, replace
from enum import Enum, auto


@dataclass(frozen=True, slots=True)
class Finding:
    """A cause for an alert: `<kind>`, or `<kind>:<part>` where parts fail separately.

    `onset_s` is the sample time at which the alert fell due. A rise of `severity` by 1 is a marked
    worsening. A cause that is not `present` has eased or cannot be seen, and has not yet ended.
    """

    cause: str
    text: str
    onset_s: float = 0.0
    severity: float = 0.0
    present: bool = True
    # The person may as well have left the bed.
    ambiguous: bool = False


class Step(Enum):
    BEGAN = auto()
    CHANGED = auto()
    ENDED = auto()


@dataclass(frozen=True, slots=True)
class Transition:
    step: Step
    finding: Finding


Transitions = tuple[Transition, ...]


class Episode:
    """Counts seconds of evidence, so that neither a gap nor a jump of the clock begins or ends one.

    With a `leak`, evidence against a beginning takes that many times its length off the count;
    without one it restarts the count.
    """

    def __init__(self, end_after_s: float = 0.0, leak: float = 0.0) -> None:
        self._end_after_s, self._leak = end_after_s, leak
        self.finding: Finding | None = None
        self.count_s = 0.0

    def holds(self, finding: Finding, seconds: float = 0.0, after_s: float = 0.0) -> Transitions:
        """Count time in which the cause held. An episode keeps the onset that it began with."""
        if self.finding is not None:
            self.count_s = 0.0
            return self._change(replace(finding, onset_s=self.finding.onset_s))
        self.count_s += seconds
        if self.count_s < after_s:
            return ()
        self.take(finding)
        return (Transition(Step.BEGAN, finding),)

    def absent(self, seconds: float) -> Transitions:
        """Count time in which the cause was seen not to hold."""
        if self.finding is None:
            self.count_s = max(0.0, self.count_s - self._leak * seconds) if self._leak else 0.0
            return ()
        self.count_s += seconds
        return self.end() if self.count_s >= self._end_after_s else self.ease()

    def fade(self, seconds: float) -> None:
        """Forget that much evidence, in time that shows nothing either way."""
        self.count_s = max(0.0, self.count_s - seconds)

    def ease(self, text: str = "") -> Transitions:
        """Note that the cause does not show now, without counting towards its end."""
        if self.finding is None or not (self.finding.present or text):
            return ()
        return self._change(replace(self.finding, present=False, text=text or self.finding.text))

    def end(self) -> Transitions:
        finding = self.finding
        self.take(None)
        return () if finding is None else (Transition(Step.ENDED, finding),)

    def take(self, finding: Finding | None) -> None:
        """Go on from what was found before a restart, or by another process."""
        self.finding, self.count_s = finding, 0.0

    def lasted_s(self, time_s: float, after_s: float) -> float:
        """Return for how long the cause has held, the delay included."""
        return after_s + (max(0.0, time_s - self.finding.onset_s) if self.finding else 0.0)

    def _change(self, finding: Finding) -> Transitions:
        if finding == self.finding:
            return ()
        self.finding = finding
        return (Transition(Step.CHANGED, finding),)


def duration_text(seconds: float) -> str:
    """Return a length of time as the staff would say it."""
    if seconds < 120:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return " ".join(f"{count} {unit}" for count, unit in ((hours, "h"), (minutes, "min")) if count)


def lasted_text(seconds: float, after_s: float) -> str:
    """Return a growing length of time in coarse steps, since each new text is sent and stored."""
    step_s = 60 if seconds < 600 else 300 if seconds < 3600 else 900
    return duration_text(max(after_s, step_s * math.floor(seconds / step_s)))
