import subprocess

import pytest

from bed_bringup.supervisor.watchdog import Activity, Watchdog
from support.namespaces import wait_until


def first_kill_s(watchdog, pid, pulse_at, times_s=range(1000), core=0.0):
    def hung(t):
        return watchdog.hung(pid, pulse_at(t), t, Activity(core > 0, core * t))

    return next(filter(hung, times_s), None)


def test_a_process_is_killed_half_a_minute_after_its_last_pulse():
    assert first_kill_s(Watchdog(), 7, lambda t: b"7 %d" % t) is None
    assert first_kill_s(Watchdog(), 7, lambda t: b"7 %d" % min(t, 100)) == 130


def test_a_slow_start_gets_twice_as_long_each_time_and_its_predecessors_pulse_does_not_count():
    watchdog = Watchdog()
    kills_s = [first_kill_s(watchdog, pid, lambda t: b"77 %d" % t) for pid in (7, 8, 9)]
    assert kills_s == [45, 90, 180]


def test_a_start_that_makes_progress_may_take_any_time_and_one_that_stops_is_killed():
    watchdog = Watchdog()
    assert first_kill_s(watchdog, 7, lambda t: b"7 %d starting" % min(t, 600)) == 645
    assert watchdog.running_since_s == float("inf")


def test_an_endless_loop_is_killed_within_the_minute_and_long_work_finishes_in_the_end():
    watchdog = Watchdog()

    def silence_s(pid, core):
        return first_kill_s(watchdog, pid, lambda t: b"%d 1" % pid, core=core) - 1

    assert [silence_s(7, 1.0), silence_s(8, 1.0)] == pytest.approx([50, 100], abs=1)
    assert silence_s(9, 0.0) == 30


def test_a_process_that_is_starved_of_the_cpu_gets_time_in_proportion():
    assert first_kill_s(Watchdog(), 7, lambda t: b"7 1", core=0.025) == pytest.approx(500, abs=2)


def test_a_running_process_is_busy_and_a_sleeping_one_is_not():
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as sleeper:
        wait_until(lambda: not Activity.of(sleeper.pid).busy)
    with subprocess.Popen(["yes"], stdout=subprocess.DEVNULL) as looper:
        try:
            wait_until(lambda: (now := Activity.of(looper.pid)).busy and now.cpu_s)
        finally:
            looper.kill()


def test_a_stall_of_the_whole_machine_kills_nothing():
    assert first_kill_s(Watchdog(), 7, lambda t: b"7 1", [0, 1, 2, 600, 601]) is None
