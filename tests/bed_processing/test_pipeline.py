import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bed_common.health import Level
from bed_common.results import Event
from bed_common.samples import Sound, Strips
from bed_processing.lagging import LaggingPipeline
from bed_processing.live import SILENT_POLLS, START_POLLS, LivePipeline
from bed_processing.pipeline import Pipeline, run_stages


class Counter:
    """Tells, each second, how many samples it got and how many seconds it has lived."""

    def __init__(self):
        self.age_s = 0

    def step(self, tick):
        self.age_s += 1
        if (sound := tick.get(Sound)) and sound.values[0] < 0:
            raise ZeroDivisionError
        counts = f"{len(tick.get(Strips) or ())}+{len(tick.get(Sound) or ())}"
        return [Event(time_s=tick.start_s, kind=counts, duration_s=self.age_s)]

    def finish(self):
        return []


def build():
    return [Counter()]


def signal(kind, start_s, end_s, rate_hz=8):
    times_s = np.arange(start_s * rate_hz, end_s * rate_hz) / rate_hz
    return kind(times_s, np.ones(len(times_s), np.float32), rate_hz)


def seen(events):
    return [(event.time_s, event.kind, event.duration_s) for event in events]


@given(st.randoms())
def test_results_depend_on_neither_the_cuts_nor_the_order_of_sensors(random):
    whole = [signal(Strips, 100, 110), signal(Sound, 102, 112, 4)]
    pipeline, events, rest = Pipeline(build, [Strips, Sound]), [], list(whole)
    while any(map(len, rest)):
        which, size = random.choice([i for i in (0, 1) if len(rest[i])]), random.randint(1, 20)
        events += pipeline.push(rest[which].cut(0, size))
        rest[which] = rest[which].cut(size)
    assert seen(events + pipeline.finish()) == seen(run_stages(build, whole))
    assert pipeline.late_samples == 0


class Echo:
    """Tells what it has heard from the other stage, whose events are of the kind `hears`."""

    def __init__(self, says, hears):
        self.says, self.hears, self.heard = says, hears, []

    def step(self, tick):
        self.heard += [x.time_s for x in tick.previous if x.kind == self.hears]
        latest_s = tick.latest(Event).time_s if tick.latest(Event) else -1
        return [Event(time_s=tick.start_s, kind=self.says, duration_s=latest_s)]

    def finish(self):
        return []


def test_stages_that_lag_by_one_second_give_the_same_results_later():
    def two():
        return [Echo("urgent", "late"), Echo("late", "urgent")]

    pipeline = LaggingPipeline(two, [Strips], urgent=1, most_behind=1)
    events = pipeline.push(signal(Strips, 0, 3))
    assert [event.time_s for event in events] == [0, 0, 1]
    events += pipeline.resume()
    assert not pipeline.waiting
    events += pipeline.push(signal(Strips, 3, 5)) + pipeline.finish()
    assert seen(events) == seen(run_stages(two, [signal(Strips, 0, 5)]))


def test_stages_that_lag_further_see_no_future_and_are_heard_in_the_end():
    urgent, late = Echo("urgent", "late"), Echo("late", "urgent")
    pipeline = LaggingPipeline(lambda: [urgent, late], [Strips], urgent=1, most_behind=4)
    events = pipeline.push(signal(Strips, 0, 7))
    assert [x.time_s for x in events if x.kind == "urgent"] == [0, 1, 2, 3, 4, 5]
    assert [x.time_s for x in events if x.kind == "late"] == [0, 1]
    events += pipeline.resume() + pipeline.resume() + pipeline.finish()
    assert [x.duration_s for x in events if x.kind == "late"] == [0, 1, 2, 3, 4, 5, 6]
    assert urgent.heard == [0, 1, 2, 3]
    assert late.heard == [0, 1, 2, 3, 4, 5]


def test_a_gap_is_seen_as_silent_seconds():
    events = run_stages(build, [signal(Strips, 0, 1), signal(Strips, 3, 4)])
    assert [event.kind for event in events] == ["8+0", "0+0", "0+0", "8+0"]


@pytest.mark.parametrize("start_s", [500, 1_000_000])
def test_stages_start_afresh_after_a_jump_of_the_clock(start_s):
    pipeline = Pipeline(build, [Strips])
    events = pipeline.push(signal(Strips, 1000, 1002))
    events += pipeline.push(signal(Strips, start_s, start_s + 1)) + pipeline.finish()
    assert seen(events) == [(1000, "8+0", 1), (1001, "8+0", 2), (start_s, "8+0", 1)]


def test_a_silent_sensor_holds_the_others_up_only_briefly():
    live = LivePipeline(build, [Strips, Sound])
    live.push(signal(Sound, 100, 101))
    events = []
    for second in range(100, 100 + SILENT_POLLS):
        events += live.push(signal(Strips, second, second + 1)) + live.poll(second + 1)
    assert [event.kind for event in events] == ["8+8"] + ["8+0"] * (SILENT_POLLS - 2)


def test_seconds_go_on_when_every_sensor_is_silent_even_on_a_bags_own_clock():
    live = LivePipeline(build, [Strips])
    live.push(signal(Strips, 100, 102))
    events = [event for poll in range(2 * START_POLLS) for event in live.poll(9000 + poll / 4)]
    assert [event.time_s for event in events] == list(range(101, 108))
    assert events[-1].kind == "0+0"
    assert live.health(9010).level == Level.WARN


def test_a_stage_that_fails_is_replaced():
    live = LivePipeline(build, [Sound])
    bad = signal(Sound, 0, 2)
    bad.values[:] = -1
    with pytest.raises(ZeroDivisionError):
        live.push(bad)
    assert seen(live.push(signal(Sound, 2, 4))) == [(2, "0+8", 1)]


def test_lagging_results_are_reported_as_overload():
    live = LivePipeline(build, [Strips])
    live.push(signal(Strips, 100, 103))
    assert live.health(103).level == Level.OK
    assert "overloaded" in live.health(110).summary


def test_a_paused_simulated_clock_makes_no_sample_late():
    live = LivePipeline(build, [Strips, Sound], simulated_time=True)
    events = live.push(signal(Strips, 100, 103)) + live.push(signal(Sound, 100, 101))
    events += [event for _ in range(2 * START_POLLS) for event in live.poll(103)]
    events += live.push(signal(Sound, 101, 103))
    assert [event.kind for event in events] == ["8+8", "8+8"]


@pytest.mark.parametrize("ahead_s", [100, 365 * 86400])
@pytest.mark.parametrize("alone", [True, False])
def test_one_stamp_far_ahead_is_dropped(ahead_s, alone):
    live, stray = LivePipeline(build, [Strips]), signal(Strips, 102, 103)
    stray.times_s[-1] += ahead_s
    blocks = [stray.cut(0, 7), stray.cut(7)] if alone else [stray]
    blocks = [signal(Strips, 100, 102), *blocks, signal(Strips, 103, 105)]
    events = [event for block in blocks for event in live.push(block)] + live.finish()
    assert [(event.time_s, event.duration_s) for event in events] == [
        (100 + second, 1 + second) for second in range(5)
    ]
    assert live.health(105).values["late_samples"] == 1


def test_a_clock_that_is_set_ahead_is_followed_without_loss():
    live = LivePipeline(build, [Strips])
    events = live.push(signal(Strips, 100, 101))
    for second in range(9000, 9004):
        events += live.push(signal(Strips, second, second + 1))
    assert [event.time_s for event in events + live.finish()] == [100, 9000, 9001, 9002, 9003]
