import json
from datetime import date

import pytest

from bed_common.nights import night_span_s
from bed_common.results import BreathingRate, Event, Occupancy, Presence
from bed_station.night.summary import summarize
from bed_station.night.words import night_words
from support.nights import (
    BEDTIME_S,
    GAP,
    GOOD,
    OUT,
    ROME,
    N,
    R,
    W,
    every_result,
    hypnogram,
    night_with,
    room,
    sound,
)


def summary_of(*samples):
    return json.loads(json.dumps(summarize(night_with(*samples)), allow_nan=False))


def test_a_good_night_has_its_figures_and_full_scores():
    summary = summary_of(hypnogram(*GOOD), room(), sound())
    expected = {
        "time_in_bed_min": 475,
        "total_sleep_min": 450,
        "efficiency_percent": 94.74,
        "latency_min": 10,
        "rem_latency_min": 80,
        "wake_after_onset_min": 15,
        "nrem_percent": 80,
    }
    assert {name: summary["sleep"][name] for name in expected} == expected
    assert summary["sleep"]["in_bed"]["start"] == "2026-03-10T22:00:00+01:00"
    assert (summary["sqi"]["score"], summary["eqi"]["score"]) == (6, 1)


@pytest.mark.parametrize(
    ("runs", "failed"),
    [
        (((W, 15), *GOOD[1:]), ["latency"]),
        (((W, 5), (N, 60), (R, 60), (N, 330)), ["rem_latency"]),
        (((W, 5), (N, 90), (R, 60), (N, 270)), ["total_sleep"]),
        (((W, 5), (N, 90), (R, 200), (N, 200)), ["nrem_share"]),
        (((W, 5), (N, 90), (R, 60), (OUT, 45), (N, 300)), ["wake_after_onset"]),
        ((*GOOD, (W, 90)), ["efficiency"]),
        (((W, 5), (N, 450)), ["rem_latency", "nrem_share"]),
    ],
)
def test_the_sqi_names_the_criteria_that_failed(runs, failed):
    sqi = summary_of(hypnogram(*runs))["sqi"]
    assert (sqi["failed"], sqi["score"]) == (failed, 6 - len(failed))


def test_a_sleepless_night_scores_zero():
    assert summary_of(hypnogram((W, 400)))["sqi"]["score"] == 0


@pytest.mark.parametrize(
    ("runs", "words"),
    [
        (((W, 5), (N, 40)), "45 min"),
        (((W, 5), (N, 200), (GAP, 200), (N, 95)), "60%"),
        (((OUT, 600),), "Nobody"),
    ],
)
def test_too_little_data_is_said_instead_of_scored(runs, words):
    summary = summary_of(hypnogram(*runs))
    assert words in summary["too_little_data"]
    assert not summary["scored"]
    assert (summary["sqi"]["score"], summary["sqi"]["failed"]) == (None, [])


def test_a_gap_that_could_change_a_criterion_leaves_it_open():
    sqi = summary_of(hypnogram((W, 5), (N, 90), (R, 60), (GAP, 30), (N, 260)))["sqi"]
    assert (sqi["score"], sqi["unknown"], sqi["failed"]) == (None, ["total_sleep"], [])


def test_data_that_begin_in_sleep_have_no_latency():
    assert summary_of(hypnogram(*GOOD[1:]))["sleep"]["latency_min"] is None


def test_a_nap_is_kept_apart_from_the_night():
    nap = hypnogram((W, 20), (N, 40), (OUT, 420), start_s=BEDTIME_S - 8 * 3600)
    sleep = summary_of(nap, hypnogram(*GOOD))["sleep"]
    assert (sleep["nap_min"], sleep["total_sleep_min"], sleep["latency_min"]) == (40, 450, 10)


def test_the_figures_hold_across_a_clock_change():
    evening = date(2026, 10, 24)
    stages = hypnogram(*GOOD, start_s=night_span_s(evening, ROME)[0] + 10 * 3600)
    sleep = summarize(night_with(stages, evening=evening))["sleep"]
    assert sleep["total_sleep_min"] == 450
    assert sleep["in_bed"]["end"] == "2026-10-25T05:00:00+01:00"


def test_the_eqi_names_what_was_out_of_range_and_which_way():
    eqi = summary_of(hypnogram(*GOOD), room(celsius=15, lux=40), sound(level_db=36))["eqi"]
    assert (eqi["score"], eqi["failed"]) == (0, ["sound", "temperature", "light"])
    assert [criterion["too_low"] for criterion in eqi["criteria"]] == [False, True, False, False]


def test_one_loud_noise_fails_the_eqi_and_a_reading_lamp_does_not():
    noise, lamp = sound(), room()
    noise.values[9000] = 46
    lamp.values[:110, 2] = 200
    assert summary_of(hypnogram(*GOOD), lamp, noise)["eqi"]["failed"] == ["sound"]


@pytest.mark.parametrize("noise", [sound(calibrated=False), sound(minutes=60)])
def test_an_uncalibrated_or_silent_microphone_is_no_pass(noise):
    eqi = summary_of(hypnogram(*GOOD), room(), noise)["eqi"]
    assert (eqi["score"], eqi["unknown"]) == (None, ["sound"])


def test_postures_turns_and_vitals_are_summed():
    summary = summary_of(*every_result(20), Event(time_s=BEDTIME_S, kind="bed_exit", duration_s=9))
    assert summary["posture_min"]["supine"] == summary["posture_min"]["left"] == 10
    assert (summary["turns"], summary["bed_exits"]) == (1, 1)
    assert summary["heart_rate"]["median_per_minute"] == 61
    assert summary["breathing_rate"]["coverage_percent"] == 100


def test_without_a_mat_exits_and_turns_are_unknown_and_not_zero():
    summary = summary_of(Presence(time_s=BEDTIME_S, state=Occupancy.IN_BED, assumed=True))
    assert summary["bed_exits"] is summary["turns"] is summary["apnea"]["apneas"] is None


def test_the_apnea_index_counts_per_hour_of_watched_sleep():
    rates = [
        BreathingRate(time_s=BEDTIME_S + s, span_s=30, per_minute=12) for s in range(0, 10800, 5)
    ]
    events = [
        Event(time_s=BEDTIME_S + 100 + 600 * index, kind=kind, duration_s=20)
        for index, kind in enumerate(["apnea", "hypopnea"] * 9)
    ]
    apnea = summary_of(*rates, *events[:9])["apnea"]
    assert (apnea["index_per_hour"], apnea["basis"]) == (3, "monitoring")
    apnea = summary_of(*rates, *events[:9], hypnogram((W, 60), (N, 400)))["apnea"]
    assert (apnea["index_per_hour"], apnea["basis"], apnea["apneas"]) == (1.5, "sleep", 5)
    assert summary_of(*rates[:300], *events[:2])["apnea"]["index_per_hour"] is None


def test_exits_are_listed_with_their_times_and_getting_up_is_no_return():
    exits = [Event(time_s=BEDTIME_S + s, kind="bed_exit", duration_s=120) for s in (600, 1320)]
    summary = summary_of(*every_result(10), *every_result(10, BEDTIME_S + 720), *exits)
    found = [(one["start"][11:16], one["returned"]) for one in summary["exits"]]
    assert found == [("22:10", True), ("22:22", False)]


def test_the_longest_time_without_a_turn_ends_at_a_turn_and_at_a_gap():
    summary = summary_of(*every_result(20), *every_result(30, BEDTIME_S + 1800))
    longest = summary["longest_unturned"]
    assert (longest["start"][11:16], longest["end_s"] - longest["start_s"]) == ("22:30", 900)
    assert summary["coverage"]["unwatched_min"] == 10


def test_a_method_that_looks_for_no_apneas_reports_none_and_not_zero():
    rate = BreathingRate(time_s=BEDTIME_S, span_s=30, per_minute=12, method="haghi")
    assert summary_of(rate)["apnea"]["apneas"] is None


def empty(minutes, start_s):
    return [Presence(time_s=start_s + s, state=Occupancy.EMPTY) for s in range(60 * minutes)]


def leaves(time_s, duration_s=1):
    return Event(time_s=time_s, kind="bed_exit", duration_s=duration_s)


def test_a_bad_night_outweighs_a_longer_nap_whose_exit_is_not_the_nights():
    nap = hypnogram((N, 90), (OUT, 390), start_s=BEDTIME_S - 8 * 3600)
    bad = hypnogram((W, 20), (N, 28), (OUT, 150), (N, 30))
    exits = [leaves(BEDTIME_S + 60 * minutes) for minutes in (-390, 48, 228)]
    summary = summary_of(nap, bad, *exits)
    assert (summary["sleep"]["total_sleep_min"], summary["sleep"]["nap_min"]) == (58, 90)
    assert (summary["bed_exits"], len(summary["other_exits"])) == (2, 1)


def test_a_return_in_a_gap_is_a_return_and_no_return_is_claimed_only_as_far_as_seen():
    left = [*every_result(2), leaves(BEDTIME_S + 120), *empty(3, BEDTIME_S + 120)]
    [unseen] = summary_of(*left, *every_result(2, BEDTIME_S + 3600))["exits"]
    assert (unseen["returned"], unseen["gap"], unseen["end"][11:16]) == (True, True, "23:00")
    [last] = summary_of(*left)["exits"]
    assert (last["returned"], last["end"][11:16]) == (False, "22:05")


def test_missing_data_are_named_also_where_they_cut_the_night_short():
    summary = summary_of(hypnogram((OUT, 5), (N, 60), (GAP, 20), (N, 95)))
    assert night_words(summary, BEDTIME_S + 3 * 3600)["missing"] == "No data for 20 min"
    later = night_words(summary, BEDTIME_S + 9 * 3600)["missing"]
    assert later == "No data for 20 min; no data after 01:00"
