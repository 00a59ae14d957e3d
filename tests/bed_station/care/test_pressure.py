"""Pressure from a mat's frames to the sum since its last relief."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bed_common.errors import InputError
from bed_common.mats import PROFILES
from bed_common.results import MeanPressure, Occupancy, Presence
from bed_common.samples import Pressure
from bed_processing.pressure.stage import build
from bed_processing.stage import Tick
from bed_station.care.pressure import Accumulation


def summed(*spans):
    """Each span is minutes and the loads of three cells, or None for a gap."""
    found, time_s = None, 0.0
    for minutes, loads in spans:
        for _ in range(round(2 * minutes)):
            if loads:
                mean = MeanPressure(time_s=time_s, span_s=30, values=np.float32([loads]))
                found = found or Accumulation(mean)
                found.add(mean)
                found.add(mean)
            time_s += 30
    return found


def load_minutes(*spans):
    return (summed(*spans).sums[0] / 60).tolist()


def test_relief_clears_a_cell_and_a_short_shift_does_not():
    assert load_minutes((10, [9, 4, 0]), (2, [0, 4, 8])) == [0, 48, 16]
    assert load_minutes((10, [9, 4, 0]), (1, [0, 4, 8]), (2, [9, 4, 0])) == [108, 52, 0]
    assert load_minutes((10, [9, 4, 0]), (2, [0, 0, 0])) == [0, 0, 0]


def test_a_gap_counts_as_loaded_only_where_the_load_is_still_there():
    found = summed((10, [9, 4, 0]), (20, None), (2, [9, 0, 5]))
    assert (found.sums[0] / 60).tolist() == [288, 0, 10]
    assert found.unseen_s[0].tolist() == [1200, 0, 0]


def test_a_faulty_cell_is_not_taken_for_relieved():
    assert load_minutes((10, [9, 4, 0]), (5, [np.nan, 4, 0])) == [90, 60, 0]


STORED = summed((3, [9, np.nan, 0])).to_bytes()


def test_the_sum_comes_back_from_its_bytes():
    found = Accumulation.from_bytes(STORED)
    assert (found.time_s, found.sums.tolist()) == (180, [[1620, 0, 0]])


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, len(STORED) - 9), st.binary(max_size=8))
def test_cut_bytes_are_refused(length, tail):
    with pytest.raises(InputError):
        Accumulation.from_bytes(STORED[:length] + tail)


def test_the_stage_gives_the_load_above_the_bare_mat_each_epoch():
    bare = np.full((1, 13, 15), 40, np.float32)
    bare[0, 0, 0] = 300
    lying = bare.copy()
    lying[0, 6, 7] += 500
    stage, means = build(), []
    for second in range(90):
        state = Occupancy.IN_BED if 30 <= second < 75 else Occupancy.EMPTY
        frame = lying if state is Occupancy.IN_BED else bare
        block = Pressure(np.array([second + 0.5]), frame, 1.0, mat=PROFILES["pisa"])
        tick = Tick(float(second), frozenset([Pressure]), {Pressure: block})
        tick.add([Presence(time_s=second, state=state)])
        means += stage.step(tick)
    found = [(mean.time_s, mean.values[6, 7], mean.values.sum()) for mean in means]
    assert found == [(0, 0, 0), (30, 500, 500), (60, 250, 250)]
