import json
import tracemalloc

import numpy as np
import pytest

from bed_common import samples
from bed_common.results import Beats, Event, HeartRate, Reason, SleepStage
from bed_station.night.outputs import Outputs
from support.nights import BEDTIME_S, GOOD, ROME, N, W, every_result, hypnogram, room


def written(folder, results, sensors=(), **clock):
    outputs = Outputs(folder, title="test", sensors=sensors, **clock)
    for result in results:
        outputs.add(result)
    assert outputs.close(["a note"]) == json.loads((folder / "summary.json").read_text())
    return {path.name: path.read_text().splitlines() for path in folder.iterdir()}


def summary_in(files):
    return json.loads("".join(files["summary.json"]))


@pytest.mark.parametrize(
    ("sensor", "tables"),
    [
        (samples.GivenHeartRate, {"heart_rate", "sleep_stages"}),
        (samples.GivenBreathing, {"breathing_rate", "breathing_wave", "events"}),
        (
            samples.Pressure,
            {"breathing_rate", "breathing_wave", "events", "posture", "sleep_stages"},
        ),
    ],
)
def test_the_tables_that_the_input_allows_exist_even_when_empty(tmp_path, sensor, tables):
    files = written(tmp_path, [], [sensor])
    assert set(files) == {"report.html", "summary.json"} | {f"{name}.csv" for name in tables}
    assert all(len(files[f"{name}.csv"]) == 1 for name in tables)
    assert not summary_in(files)["nights"][0]["scored"]


def test_rows_count_from_the_origin_and_leave_unknown_values_empty(tmp_path):
    results = [
        HeartRate(time_s=902.5, span_s=5, per_minute=61.234, quality=0.9),
        HeartRate(time_s=907.5, span_s=5, reason=Reason.MOVEMENT),
        Beats(time_s=901, offsets_s=np.array([0, 0.9]), intervals_s=np.array([np.nan, 0.9])),
        Event(time_s=950, kind="apnea", duration_s=10, ongoing=True),
        Event(time_s=910, kind="=1+1", duration_s=1),
        Event(time_s=950, kind="apnea", duration_s=22.5),
        *(SleepStage(time_s=time_s, stage=W, quality=0.5) for time_s in (900, 930)),
        hypnogram((N, 0.5), start_s=900),
    ]
    files = written(tmp_path, results, origin_s=900)
    assert files["heart_rate.csv"][1:] == ["2.5,61.23,0.90,", "7.5,,0.00,movement"]
    assert files["beats.csv"][1:] == ["1.000,,0.00", "1.900,0.900,0.00"]
    assert files["events.csv"] == ["start_s,end_s,kind", '10,11,"\'=1+1"', "50,72.5,apnea"]
    assert files["sleep_stages.csv"][1:] == ["0,nrem,wake,1.00", "30,wake,wake,0.50"]


def test_a_scored_hypnogram_alone_gives_stages_at_its_own_times_and_a_summary(tmp_path):
    files = written(tmp_path, [hypnogram(*GOOD, start_s=7, method="scored")])
    assert files["sleep_stages.csv"][1] == "7,wake,unknown,1.00"
    assert len(files["sleep_stages.csv"]) == 961
    assert summary_in(files)["total_sleep_min"] == 450


def test_a_dated_recording_is_cut_at_noon_and_loses_no_epoch(tmp_path):
    stages = hypnogram((N, 72 * 60), start_s=0)
    files = written(tmp_path, [stages, room(5, 0)], to_epoch_s=BEDTIME_S + 7, timezone=ROME)
    nights = summary_in(files)["nights"]
    assert [night["night"] for night in nights] == [f"2026-03-{day}" for day in range(10, 14)]
    assert [night["sleep"]["total_sleep_min"] / 60 for night in nights] == [14, 24, 24, 10]
    assert nights[0]["room"]["median_temperature_c"] == 21


def test_an_undated_night_is_never_cut(tmp_path):
    files = written(tmp_path, [hypnogram(*GOOD, start_s=86400 - 3600)])
    assert [night["sqi"]["score"] for night in summary_in(files)["nights"]] == [6]


def test_the_simulated_label_reaches_the_summary_and_the_report(tmp_path):
    results = every_result(1)
    results[0].simulated = True
    files = written(tmp_path, results)
    assert summary_in(files)["simulated"]
    assert any("Simulated" in line for line in files["report.html"])


def test_further_nights_take_little_memory(tmp_path):
    with Outputs(tmp_path, title="", sensors=(), to_epoch_s=0.0) as outputs:
        tracemalloc.start()
        for day in range(20):
            outputs.add(room(start_s=BEDTIME_S + day * 86400))
        held, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert held < 5e6


@pytest.mark.parametrize("to_epoch_s", [None, BEDTIME_S])
def test_a_stamp_300_days_ahead_adds_a_note_and_no_night(tmp_path, to_epoch_s):
    results = [*every_result(2, 0), *every_result(1, 300 * 86400)]
    summary = summary_in(written(tmp_path, results, to_epoch_s=to_epoch_s, timezone=ROME))
    assert len(summary["nights"]) == 1
    assert "300 days after the rest" in summary["notes"][-1]
