import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bed_common.errors import InputError
from bed_common.results import Event, HeartRate, Sleep, SleepStage
from bed_common.samples import Sound
from bed_station.night.night import Night
from bed_station.night.series import decibels, sound_power
from bed_station.night.summary import summarize
from support.nights import BEDTIME_S, GOOD, N, R, W, every_result, hypnogram, night_with, room


def test_order_and_repeats_change_nothing():
    samples = [
        *every_result(10),
        room(10),
        hypnogram((W, 5)),
        hypnogram((N, 10)),
        SleepStage(time_s=BEDTIME_S, stage=R),
        Event(time_s=BEDTIME_S, kind="apnea", duration_s=15, ongoing=True),
        Event(time_s=BEDTIME_S, kind="apnea", duration_s=12),
    ]
    shuffled = samples + samples[::3]
    random.Random(1).shuffle(shuffled)
    night = night_with(*shuffled)
    assert night.to_bytes() == night_with(*samples).to_bytes()
    assert (night.stages == N).sum() == 20
    assert (BEDTIME_S, 12, "apnea") in night.events


def test_sound_that_comes_again_in_another_cut_counts_once():
    levels_db = np.float32([30] * 190 + [60] * 10)
    block = Sound(BEDTIME_S + np.arange(200) / 20, levels_db, 20.0, calibrated=True)
    night = night_with(block.cut(150), block.cut(0, 77), block, block.cut(185))
    expected_db = 10 * np.log10(0.95 * 1e3 + 0.05 * 1e6)
    assert np.nanmax(decibels(sound_power(night))) == pytest.approx(expected_db, abs=0.01)


def test_a_live_stage_stands_until_hindsight_replaces_it():
    live = [SleepStage(time_s=BEDTIME_S + 30 * epoch, stage=W) for epoch in range(3)]
    stages = night_with(hypnogram((N, 1)), *live).stages
    assert stages[stages != Sleep.UNKNOWN].tolist() == [N, N, W]


def test_scored_stages_outrank_estimates():
    night = night_with(hypnogram((R, 5), method="scored"), hypnogram((N, 10)))
    assert (night.stages == R).sum() == 10


def test_a_withdrawn_event_is_forgotten():
    ongoing = Event(time_s=BEDTIME_S, kind="apnea", duration_s=20, ongoing=True)
    withdrawn = Event(time_s=BEDTIME_S, kind="apnea", duration_s=5, quality=0)
    assert not list(night_with(withdrawn, ongoing).events)


def test_what_lies_outside_the_night_or_is_absurd_is_ignored():
    night = night_with(
        hypnogram((N, 60), start_s=BEDTIME_S + 13.5 * 3600),
        room(10, start_s=BEDTIME_S - 86400),
        HeartRate(time_s=float("nan"), span_s=5, per_minute=60),
        HeartRate(time_s=BEDTIME_S, span_s=5, per_minute=float("inf")),
    )
    summary = summarize(night)
    assert summary["sleep"]["total_sleep_min"] == 30
    assert summary["room"]["median_temperature_c"] is None
    assert summary["heart_rate"]["median_per_minute"] is None


def test_a_night_comes_back_from_its_bytes():
    night = night_with(*every_result(10), hypnogram(*GOOD), room())
    assert summarize(Night.from_bytes(night.to_bytes())) == summarize(night)


def test_a_newer_format_is_refused():
    with pytest.raises(InputError, match="format 2"):
        Night.from_bytes(night_with().to_bytes().replace(b"\n1\n", b"\n2\n", 1))


STORED = night_with(room(5)).to_bytes()


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, len(STORED) - 1), st.binary(max_size=8))
def test_cut_bytes_are_refused(length, tail):
    with pytest.raises(InputError):
        Night.from_bytes(STORED[: max(length - 8, 0)] + tail)
