"""What researchers get from `Outputs`: clock times, depth, lights, and files for their tools."""

import csv
import json
from datetime import time

import numpy as np
import pytest

from bed_common import samples
from bed_common.errors import InputError
from bed_common.results import Beats, Depth, Event, HeartRate, SleepDepth
from bed_station.night import hrv
from bed_station.night.lights import read_mark
from bed_station.night.night import Night
from bed_station.night.outputs import Outputs, Study
from support.nights import BEDTIME_S, GAP, GOOD, ROME, N, R, W, hypnogram, night_with

DATED = {"to_epoch_s": BEDTIME_S, "timezone": ROME}


def written(folder, results, study=None, sensors=(), **clock):
    outputs = Outputs(folder, title="", sensors=sensors, study=study or Study(), **clock)
    for result in results:
        outputs.add(result)
    return outputs.close()


def column(path, name):
    with path.open(encoding="utf-8") as file:
        return [row[name] for row in csv.DictReader(file)]


def depths(*codes, method="auto", start_s=0):
    qualities = np.ones(len(codes), np.float32)
    return SleepDepth(time_s=start_s, depths=np.uint8(codes), qualities=qualities, method=method)


def test_clock_times_tell_the_repeated_hour_apart_and_need_a_date(tmp_path):
    rates = [HeartRate(time_s=time_s, span_s=5) for time_s in (2.5, 3602.5)]
    written(tmp_path, rates, to_epoch_s=1792888200.0, timezone=ROME)
    assert column(tmp_path / "heart_rate.csv", "clock_time") == [
        "2026-10-25T02:30:02.500+02:00",
        "2026-10-25T02:30:02.500+01:00",
    ]
    written(tmp_path, rates)
    assert "clock_time" not in (tmp_path / "heart_rate.csv").read_text()


RUNS = (W, 0.5), (N, 1.5), (GAP, 0.5), (R, 0.5)
SCORED = hypnogram(*RUNS, start_s=0, method="scored")
FINE = depths(0, Depth.N1, Depth.N2, Depth.N3, method="scored")
COARSE = depths(Depth.DEEP, Depth.LIGHT, Depth.LIGHT, Depth.DEEP)


@pytest.mark.parametrize(
    ("results", "sleep_only", "in_table", "in_yasa", "deep_min"),
    [
        ([SCORED, FINE, COARSE], False, "light light deep", "N1 N2 N3 UNS REM", 0.5),
        (
            [hypnogram(*RUNS, start_s=0), COARSE],
            False,
            "light light deep",
            "LIGHT LIGHT DEEP UNS REM",
            0.5,
        ),
        ([SCORED, COARSE], False, "", "NREM NREM NREM UNS REM", None),
        ([SCORED], True, "", "SLEEP SLEEP SLEEP UNS SLEEP", None),
    ],
)
def test_stages_keep_their_depth_and_open_in_yasa(
    tmp_path, results, sleep_only, in_table, in_yasa, deep_min
):
    yasa = pytest.importorskip("yasa")
    [night] = written(tmp_path, results, Study(sleep_only=sleep_only), **DATED)["nights"]
    assert " ".join(column(tmp_path / "sleep_stages.csv", "depth")).strip() == in_table
    assert (night["sleep"]["deep_min"], night["sleep"]["total_sleep_min"]) == (deep_min, 2)
    assert (">Deep<" in (tmp_path / "report.html").read_text()) == bool(deep_min)
    found = yasa.Hypnogram.from_json(tmp_path / "hypnogram.json")
    assert " ".join(found.hypno) == f"WAKE {in_yasa}"
    assert (found.start.timestamp(), found.sleep_statistics()["TST"]) == (BEDTIME_S, 2)


def test_depth_is_stored_with_the_night():
    night = night_with(hypnogram((N, 1)), depths(Depth.LIGHT, Depth.DEEP, start_s=BEDTIME_S))
    found = Night.from_bytes(night.to_bytes()).depths
    assert found[found > 0].tolist() == [Depth.LIGHT, Depth.DEEP]


def test_sleep_of_unknown_stage_has_no_rem_figures_and_fails_none(tmp_path):
    stages = hypnogram((W, 5), (N, 450), start_s=0, method="scored")
    [night] = written(tmp_path, [stages], Study(sleep_only=True))["nights"]
    assert night["sleep"]["nrem_min"] is night["sleep"]["rem_min"] is None
    assert (night["sqi"]["failed"], night["sqi"]["unknown"]) == ([], ["rem_latency", "nrem_share"])
    assert set(column(tmp_path / "sleep_stages.csv", "stage")) == {"wake", "sleep"}


def test_the_annotations_open_in_mne(tmp_path):
    mne = pytest.importorskip("mne")
    written(tmp_path, [SCORED, FINE, Event(time_s=40.5, kind="é,#", duration_s=12)], origin_s=-10)
    found = mne.read_annotations(tmp_path / "annotations.txt")
    assert list(zip(found.onset, found.duration, found.description, strict=True))[:4] == [
        (10, 30, "Sleep stage W"),
        (40, 30, "Sleep stage N1"),
        (50.5, 12, "___"),
        (70, 30, "Sleep stage N2"),
    ]
    assert column(tmp_path / "sleep_stages.csv", "scored_depth")[:4] == ["", "N1", "N2", "N3"]


@pytest.mark.parametrize(
    ("off", "on", "in_bed_min", "latency_min"),
    [
        ("180", "3540", 56, 7),
        ("22:03", "5:00", 412, 7),
        ("2026-03-10 22:20", None, 455, 0),
        (None, "2026-03-10T22:00Z", 60, 10),
    ],
)
def test_the_lights_bound_time_in_bed_and_latency(tmp_path, off, on, in_bed_min, latency_min):
    marks = [text and read_mark(text, 0.0, True, "") for text in (off, on)]
    stages = hypnogram(*GOOD, start_s=0)
    [night] = written(tmp_path, [stages], Study(None, *marks), **DATED)["nights"]
    assert night["sleep"]["time_in_bed_min"] == in_bed_min
    assert night["sleep"]["latency_min"] == latency_min
    assert "lights o" in night["notes"][0]


def test_lights_that_cannot_be_used_are_refused_or_noted(tmp_path):
    for text, dated, cause in (
        ("nan", True, "must be"),
        ("25:00", True, "must be"),
        ("23:00", False, "no date"),
    ):
        with pytest.raises(InputError, match=cause):
            read_mark(text, 0.0, dated, "--lights-off")
    with pytest.raises(InputError, match="before"):
        written(tmp_path, [SCORED], Study(None, time(6), time(23)), **DATED)
    assert "not used" in written(tmp_path, [SCORED], Study(lights_off=1e7))["notes"][0]


def test_a_scorers_apneas_stand_in_for_the_beds_own(tmp_path):
    scored = [Event(time_s=100 * number, kind="apnea", duration_s=20) for number in range(1, 11)]
    own = [Event(time_s=55, kind=kind, duration_s=15) for kind in ("hypopnea", "turn")]
    stages = hypnogram((N, 30), start_s=0, method="scored")
    written(tmp_path, [*own, stages], Study(events=scored))
    [night] = json.loads((tmp_path / "summary.json").read_text())["nights"]
    assert column(tmp_path / "events.csv", "kind") == ["turn", *["apnea"] * 10]
    assert night["apnea"]["index_per_hour"] == 20


def beat_times(seconds):
    """Intervals that swing by 40 ms at 0.1 Hz and by 30 ms at 0.25 Hz: 800 and 450 ms²."""
    times_s = [0.0]
    while times_s[-1] < seconds:
        swings_s = [0.04, 0.03] @ np.sin(2 * np.pi * times_s[-1] * np.array([0.1, 0.25]))
        times_s.append(round(times_s[-1] + 0.9 + swings_s, 3))
    return np.array(times_s[:-1])


def test_variability_agrees_with_neurokit_and_with_the_known_powers():
    nk = pytest.importorskip("neurokit2")
    times_s = beat_times(300)
    ours = dict(zip(hrv.COLUMNS, hrv.variability(times_s[1:], np.diff(times_s)), strict=False))
    peaks = np.round(1000 * times_s).astype(int)
    theirs = nk.hrv_time(peaks, 1000).iloc[0]
    for name, key in ("mean_nn_ms", "MeanNN"), ("sdnn_ms", "SDNN"), ("rmssd_ms", "RMSSD"):
        assert ours[name] == pytest.approx(theirs[f"HRV_{key}"])
    assert ours["pnn50_percent"] == pytest.approx(theirs["HRV_pNN50"], rel=0.01)
    theirs = nk.hrv_frequency(peaks, 1000, normalize=False).iloc[0]
    for name, key, known in ("lf_ms2", "LF", 800), ("hf_ms2", "HF", 450), ("lf_hf", "LFHF", 1.78):
        assert ours[name] == pytest.approx(theirs[f"HRV_{key}"], rel=0.05)
        assert ours[name] == pytest.approx(known, rel=0.05)


def test_variability_ignores_a_missed_beat_and_is_unknown_where_beats_are_few(tmp_path):
    times_s = np.delete(beat_times(700), 100)
    times_s = times_s[(times_s < 400) | (times_s > 440)]
    intervals_s = np.diff(times_s, prepend=np.nan)
    intervals_s[intervals_s > 3] = np.nan
    beats = Beats(time_s=0, offsets_s=times_s, intervals_s=intervals_s)
    written(tmp_path, [beats], sensors=[samples.GivenBeats])
    rmssd, lf, coverage = (
        column(tmp_path / "hrv.csv", x) for x in ("rmssd_ms", "lf_ms2", "coverage")
    )
    assert float(rmssd[0]) == pytest.approx(float(rmssd[1]), rel=0.03)
    assert float(lf[0]) == pytest.approx(800, rel=0.05)
    assert (lf[1:], rmssd[2], coverage) == (["", ""], "", ["0.99", "0.87", "0.33"])
