"""Keeps one bed's pipeline moving when its sensors fall silent."""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from bed_common.health import Health, Level
from bed_common.samples import Block
from bed_common.topics import Sample
from bed_processing.lagging import LaggingPipeline
from bed_processing.pipeline import Pipeline, StageBuilder

POLL_S = 0.25
# Silence is counted in polls, not seconds: a process that stalls misses polls too, and so does not
# give up on samples that wait in its queue.
SILENT_POLLS = 8
# While all sensors are silent, the results stay this far behind the clock, so that the first
# samples to return are not too late.
SILENT_LAG_S = 3.0
# Discovery may connect a bed's topics seconds apart.
START_POLLS = 20
# Results this far behind the clock would hold up an alert.
OVERLOAD_LAG_S = 5.0
# Samples this far ahead of all others are held back until their clock has run for the second span.
AHEAD_S = 30.0
CONFIRMED_S = 2.0


class LivePipeline:
    """Call `push` with each block, and `poll` every `POLL_S` seconds of real time.

    With `urgent`, call `resume` for each second that the bed is `behind`; see `LaggingPipeline`.
    """

    def __init__(
        self,
        build: StageBuilder,
        sensors: Iterable[type[Block]],
        simulated_time: bool = False,
        urgent: int | None = None,
        most_behind: int = 1,
    ) -> None:
        self._simulated_time = simulated_time
        self._polled_s = 0.0
        self._polls_left = dict.fromkeys(sensors, START_POLLS)
        self._make: Callable[[], Pipeline] = partial(Pipeline, build, self._polls_left)
        if urgent is not None:
            self._make = partial(LaggingPipeline, build, self._polls_left, urgent, most_behind)
        self._pipeline = self._make()
        self._start_polls_left = START_POLLS
        self._newest_s: float | None = None
        # A bag may be played without its clock.
        self._clock_offset_s = 0.0
        self._lead_s = self._now_s = math.inf
        self._ahead: dict[type[Block], list[Block]] = {}
        self._stray_samples = 0

    def push(self, block: Block) -> list[Sample]:
        return [result for each in self._believed(block) for result in self._push(each)]

    def _believed(self, block: Block) -> list[Block]:
        """Return the blocks that can go on. One wrong stamp must not move the bed's time."""
        if not len(block):
            return []
        times_s = block.times_s
        if times_s[-1] - times_s[0] > AHEAD_S and (leaps := np.diff(times_s) > AHEAD_S).any():
            at = int(leaps.argmax()) + 1
            return self._believed(block.cut(0, at)) + self._believed(block.cut(at))
        lead_s = self._now_s if math.isinf(self._lead_s) else self._lead_s
        held = self._ahead.pop(type(block), [])
        if held and not 0 <= times_s[0] - held[-1].times_s[-1] <= AHEAD_S:
            self._stray_samples += sum(map(len, held))
            held = []
        ahead = times_s[0] > max(lead_s, self._pipeline.done_until_s or lead_s) + AHEAD_S
        if ahead and not (held and times_s[-1] - held[0].times_s[0] >= CONFIRMED_S):
            self._ahead[type(block)] = [*held, block]
            return []
        self._lead_s = float(times_s[-1])
        return [*held, block]

    def _push(self, block: Block) -> list[Sample]:
        self._polls_left[type(block)] = SILENT_POLLS
        self._newest_s = float(block.times_s[-1])
        return self._guarded(self._pipeline.push, block)

    @property
    def behind(self) -> int:
        return len(self._pipeline.waiting) if isinstance(self._pipeline, LaggingPipeline) else 0

    def resume(self) -> list[Sample]:
        pipeline = self._pipeline
        return self._guarded(pipeline.resume) if isinstance(pipeline, LaggingPipeline) else []

    def _guarded(self, work: Callable[..., list[Sample]], *arguments: object) -> list[Sample]:
        try:
            return work(*arguments)
        except Exception:
            # A stage that failed may be in any state, and would fail again each second.
            self._pipeline = self._make()
            raise

    def poll(self, now_s: float) -> list[Sample]:
        """Return what silence settles."""
        if self._simulated_time:
            # While a simulated clock is slow, paused or not yet heard, no sample is overdue.
            if abs(now_s - self._polled_s) < 0.8 * POLL_S:
                return []
            self._polled_s = now_s
        self._now_s = now_s
        if self._newest_s is not None:
            self._clock_offset_s, self._newest_s = self._newest_s - now_s, None
            if self._simulated_time:
                # A fast replay's samples run ahead of its clock, but are on it.
                self._clock_offset_s = min(self._clock_offset_s, 0.0)
        self._start_polls_left -= 1
        results = []
        for kind in self._polls_left:
            self._polls_left[kind] -= 1
            if self._polls_left[kind] <= 0:
                results += self._pipeline.give_up_on(kind)
        if self._silent() and self._start_polls_left <= 0:
            results += self._pipeline.advance(now_s + self._clock_offset_s - SILENT_LAG_S)
        return results

    def finish(self) -> list[Sample]:
        return self._pipeline.finish()

    def health(self, now_s: float) -> Health:
        done_until_s = self._pipeline.done_until_s
        values: dict[str, object] = {
            "late_samples": self._pipeline.late_samples + self._stray_samples
        }
        if done_until_s is None or self._silent():
            return Health(Level.WARN, "no samples arrive; see the bed's devices", values)
        lag_s = now_s - done_until_s
        values["lag_s"] = round(lag_s, 1)
        # A simulated clock may run at any speed, so its seconds say nothing about the load.
        if lag_s > OVERLOAD_LAG_S and not self._simulated_time:
            summary = (
                f"results are {lag_s:.0f} s behind; the host is overloaded or its clock is off"
            )
            return Health(Level.WARN, summary, values)
        return Health(Level.OK, "processing", values)

    def _silent(self) -> bool:
        return all(polls <= 0 for polls in self._polls_left.values())
