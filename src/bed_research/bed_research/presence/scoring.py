"""Scores reported events against true ones."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass
class EventScore:
    """A report counts if it comes from `early_s` before a true event to `late_s` after it."""

    early_s: float
    late_s: float
    delays_s: list[float] = field(default_factory=list)
    missed: int = 0
    false: int = 0

    @property
    def true(self) -> int:
        return len(self.delays_s) + self.missed

    def add(self, reported_s: Sequence[float], true_s: Sequence[float]) -> None:
        """Take one recording's times, each in order. A report counts for one event only."""
        left = list(reported_s)
        for time_s in true_s:
            near = [at_s for at_s in left if -self.early_s <= at_s - time_s <= self.late_s]
            if near:
                self.delays_s.append(near[0] - time_s)
                left.remove(near[0])
            else:
                self.missed += 1
        self.false += len(left)
