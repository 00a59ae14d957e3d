"""Stamps against true time, whatever the device's clock and the host do."""

import numpy as np
import pytest

from bed_common.samples import Accelerometers, Environment, Pressure, Sound
from bed_drivers.devices.board import SETTLED_S
from bed_drivers.devices.device import POLL_S
from bed_drivers.timing.device_clock import DeviceClock
from bed_drivers.twins.boards import BoardTwin
from support.drivers import EPOCH_S, next_poll_s, stamp_errors_s


@pytest.mark.parametrize("clock_error", [-0.1, 0.005, 0.1])
@pytest.mark.parametrize(
    ("kind", "fast", "slow"),
    [("collector", Accelerometers, Pressure), ("environment", Sound, Environment)],
)
def test_a_wrong_clock_that_wraps_gives_true_stamps_and_no_gap(
    make_rig, clock_error, kind, fast, slow
):
    rig = make_rig(kind).plug()
    rig.twin = BoardTwin(kind, rig.name, clock_error=clock_error, counter_us=2**32 - 20_000_000)
    rig.play(40)
    for block in rig.got(fast), rig.got(slow):
        errors_s = np.abs(stamp_errors_s(block))
        assert errors_s.max() < 0.1
        assert errors_s[block.times_s > EPOCH_S + 8].max() < 0.01
        assert np.abs(np.diff(block.times_s) * block.rate_hz - 1).max() < 0.3
    assert rig.health.values["clock_error_ppm"] == pytest.approx(clock_error * 1e6, abs=300)
    assert rig.health.values["resets"] == rig.health.values["lost_frames"] == 0


def test_blocks_end_just_after_each_half_second_and_keep_one_rate(make_rig):
    rig = make_rig().plug()
    rig.play(40)
    blocks = [block for block in rig.blocks if isinstance(block, Accelerometers)][-40:]
    ends_s = np.array([block.times_s[-1] for block in blocks])
    assert (np.diff(ends_s // 0.5) == 1).all()
    assert (ends_s % 0.5 < 0.13).all()
    assert len({block.rate_hz for block in blocks}) <= 2


@pytest.mark.parametrize("step_s", [-3600, -0.3, 7200])
def test_stamps_follow_a_step_of_the_hosts_clock_at_once(make_rig, step_s):
    rig = make_rig().plug()
    rig.play(10)
    sent = len(rig.got(Pressure))
    rig.blocks.clear()
    rig.epoch_s += step_s
    rig.play(3)
    rig.wait(15)
    assert sent + len(rig.got(Pressure)) == 13 * 8
    for kind in Pressure, Accelerometers:
        assert np.abs(stamp_errors_s(rig.got(kind), rig.epoch_s)).max() < 0.01


def test_a_stall_of_the_host_delays_no_stamp(make_rig):
    rig = make_rig().plug()
    rig.play(10)
    poll, rig.poll = rig.poll, lambda: None
    rig.play(1.5)
    rig.poll = poll
    rig.play(3)
    errors_s = stamp_errors_s(rig.got(Accelerometers))
    assert len(errors_s) > 13.5 * 128
    assert np.abs(errors_s[5 * 128 :]).max() < 0.01


@pytest.mark.parametrize("late_steps", [2, 3])
def test_frames_that_all_come_late_at_first_cost_no_sample(make_rig, late_steps):
    rig, waiting = make_rig().plug(), [b""] * late_steps

    def delayed(data):
        waiting.append(data)
        return waiting.pop(0)

    rig.play(2, damage=delayed)
    rig.pty.write(b"".join(waiting))
    rig.play(18)
    rig.wait(22)
    assert len(rig.got(Pressure)) == 20 * 8
    errors_s = stamp_errors_s(rig.got(Accelerometers))
    assert len(errors_s) == 20 * 128
    assert np.abs(errors_s[12 * 128 :]).max() < 0.01


@pytest.mark.parametrize(("copies", "settles"), [(1, True), (2, False)])
def test_only_a_known_board_that_cannot_fill_its_port_may_be_polled_seldom(
    make_rig, copies, settles
):
    rig = make_rig().plug()
    for seconds, settled in ((SETTLED_S - 1, False), (3, settles)):
        rig.play(seconds, damage=lambda data: data + bytes(len(data) * (copies - 1)))
        assert rig.device.settled == settled
    rig.twin.reset()
    rig.play(1)
    assert not rig.device.settled


def test_a_counter_that_stood_still_is_found_again():
    clock = DeviceClock()
    for time_s in np.arange(0, 60, 0.125):
        clock.observe(time_s - 4 * (time_s > 20), time_s)
    assert clock.host_s(56) == pytest.approx(60, abs=0.001)


def night_errors_s(seed, clock_error, frame_s):
    """A resonator that follows the room's temperature, a jittery link, and a host that stalls."""
    rng = np.random.default_rng(seed)
    true_s = np.arange(0, 8 * 3600, frame_s / (1 + clock_error)) + rng.random()
    device_s = true_s * (1 + clock_error) + 100e-6 * 600 * np.sin(true_s / 600 + seed)
    polls_s = next_poll_s(true_s + 0.001 + rng.exponential(0.004, len(true_s)))
    stalls_s = rng.exponential(1.0, len(true_s)) * (rng.random(len(true_s)) < 0.005)
    arrivals_s = np.maximum.accumulate(polls_s + stalls_s)
    clock, stamps_s = DeviceClock(), []
    for sent_s, arrival_s in zip(device_s.tolist(), arrivals_s.tolist(), strict=True):
        if clock.contradicts(sent_s, arrival_s):
            clock.restart()
        clock.observe(sent_s, arrival_s)
        stamps_s.append(clock.host_s(sent_s))
    return np.interp(np.arange(60, 8 * 3600), true_s, stamps_s - true_s)


def test_the_devices_of_a_bed_stay_within_20_ms_over_a_night():
    # The collector runs 9% slow, which puts it in step with the polls: the worst case.
    collector, box = (
        night_errors_s(1, 0.125 / 3 / POLL_S - 1, 0.125),
        night_errors_s(2, -0.005, 0.25),
    )
    print(f"apart by at most {np.abs(collector - box).max() * 1000:.1f} ms")
    assert np.abs(collector - box).max() < 0.02
    assert np.abs([collector, box]).max() < 0.02
