import math

import numpy as np
import pytest

from bed_common.health import Level
from bed_common.samples import Pressure
from support.drivers import EPOCH_S


def print_lines(rig, lines, period_s=0.125):
    """Return when each line was sent."""
    times_s = rig.time_s + period_s * np.arange(1, len(lines) + 1)
    for time_s, line in zip(times_s, lines, strict=True):
        rig.wait(time_s)
        rig.pty.write(line + b"\r\n")
    rig.wait(rig.time_s + 0.05)
    return times_s


def line(first, cells=195):
    return b"\t".join(b"%d" % value for value in [first, *range(1, cells)])


@pytest.fixture
def rig(make_rig):
    rig = make_rig("text_mat", baud=1_000_000).plug()
    rig.wait(1.5)
    return rig


def test_banners_and_cut_lines_are_counted_and_the_rest_arrives(rig):
    lines = [b"FSR matrix 1.0", line(1), line(2)[:300], line(3), line(99999), line(5)]
    sent_s = print_lines(rig, lines)
    frames = rig.got(Pressure)
    assert frames.values[:, 0, 0].tolist() == [1, 3, 5]
    assert frames.values[0, 1, 0] == 15
    assert np.abs(frames.times_s - EPOCH_S - sent_s[1::2]).max() < 0.05
    assert not frames.simulated
    assert rig.health.values["bad_frames"] == 3


@pytest.mark.parametrize("rate_hz", [1.3, 7.3, 8.0, 50.0])
def test_stamps_follow_the_sketchs_own_rate(rig, rate_hz):
    sent_s = print_lines(rig, [line(0)] * 150, 1 / rate_hz)
    frames = rig.got(Pressure)
    errors_s = frames.times_s - EPOCH_S - sent_s
    assert np.abs(errors_s).max() < 0.07
    assert np.ptp(errors_s[75:]) < 0.025
    assert np.diff(frames.times_s).min() > 0
    assert frames.rate_hz == pytest.approx(rate_hz, rel=0.2)


def test_lines_that_waited_through_a_stall_get_their_own_times(rig):
    sent_s = [print_lines(rig, [line(0)] * 40)]
    rig.time_s = sent_s[0][-1]
    poll, rig.poll = rig.poll, lambda: None
    sent_s.append(print_lines(rig, [line(0)] * 12))
    rig.poll = poll
    rig.wait(rig.time_s + 0.1)
    assert np.abs(rig.got(Pressure).times_s - EPOCH_S - np.concatenate(sent_s)).max() < 0.05


def test_the_wrong_number_of_cells_says_how_many_came(rig):
    print_lines(rig, [line(0, 256)] * 30)
    assert rig.health.level == Level.ERROR
    assert "prints 256 numbers a line" in rig.health.summary
    assert not rig.blocks


def test_a_sketch_with_a_larger_scale_is_published_without_a_full_scale(rig):
    print_lines(rig, [line(4095)] * 10)
    assert math.isnan(rig.blocks[-1].mat.full_scale)
    assert "`full_scale`" in rig.health.summary


def test_a_custom_mat_may_be_printed_column_by_column(make_rig):
    size = {"rows": 2, "columns": 3, "length_m": 0.4, "width_m": 0.6, "rate_hz": 8.0}
    rig = make_rig("text_mat", mat="custom", by_column=True, **size).plug()
    print_lines(rig, [line(0, 6)] * 2)
    assert rig.blocks[-1].values[-1].tolist() == [[0, 2, 4], [1, 3, 5]]
