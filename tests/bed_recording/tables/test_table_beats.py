"""Beats from intervals and from an ECG."""

from datetime import UTC, datetime, timedelta

import edfio
import numpy as np
import pytest

from support.files import advised, read, refusal, saved, table

RR_MS = np.random.default_rng(1).normal(909, 27, 330).round().astype(int)
BEATS_S = np.cumsum(RR_MS) / 1000
START = datetime(2025, 3, 14, 23, 40, tzinfo=UTC)


def stamps(times_s):
    return [f"{START + timedelta(seconds=float(t)):%FT%T.%f}"[:-3] for t in times_s]


def columns(heading, *cells, separator=","):
    return table(heading, zip(*cells, strict=True), separator)


INTERVALS = {
    "ms": columns(None, RR_MS),
    "s": columns(None, RR_MS / 1000),
    "decimal commas": columns("RR [s]", RR_MS / 1000).replace(".", ","),
    "headed": columns("RR (ms)", RR_MS),
    "headed by the unit": columns("ms", RR_MS),
    "numbered": columns("beat,IBI", range(330), RR_MS),
    "beside times": columns("time_s,rr_ms", BEATS_S, RR_MS),
    "beside times, no heading": columns(None, BEATS_S, RR_MS / 1000, separator=" "),
    "beside rates": columns("time,HR,RR", stamps(BEATS_S // 1), 60_000 // RR_MS, RR_MS),
    "stamped on arrival": columns(
        "Phone timestamp;RR-interval [ms]", stamps(np.ceil(BEATS_S)), RR_MS, separator=";"
    ),
    "stamped in bursts": columns("timestamp,rr", stamps(np.ceil(BEATS_S / 10) * 10), RR_MS),
    "under a Unix time": columns(str(int(START.timestamp())), RR_MS),
    "under a date": columns("2025-03-14 23:40:00", RR_MS),
    "empatica": columns(f"{START.timestamp():f}, IBI", BEATS_S, RR_MS / 1000),
}


@pytest.mark.parametrize("form", INTERVALS)
def test_intervals_give_beats_with_the_same_variability(tmp_path, form):
    recording, block = read(saved(tmp_path, INTERVALS[form]), signal="beats", timezone="UTC")
    np.testing.assert_allclose(np.diff(block.times_s)[-329:], RR_MS[1:] / 1000, atol=1e-5)
    if form.startswith(("stamped", "under", "empatica")):
        assert recording.to_epoch_s == pytest.approx(START.timestamp(), abs=10)


@pytest.mark.parametrize("form", ["beside times", "stamped on arrival"])
def test_naming_the_intervals_reads_them_too(tmp_path, form):
    block = read(saved(tmp_path, INTERVALS[form]), signal="beats", columns=("2",))[1]
    np.testing.assert_allclose(np.diff(block.times_s), RR_MS[1:] / 1000, atol=1e-5)


def test_beats_that_never_arrived_leave_a_gap(tmp_path):
    kept = np.delete(np.arange(330), slice(100, 160))
    text = columns("timestamp,rr", stamps(np.ceil(BEATS_S[kept])), RR_MS[kept])
    times_s = read(saved(tmp_path, text), signal="beats")[1].times_s
    np.testing.assert_allclose(times_s, BEATS_S[kept] - BEATS_S[0], atol=0.2)


def test_an_interval_that_is_repeated_in_every_row_is_not_added_up(tmp_path):
    text = columns("time_s,rr", np.arange(1320) / 4, np.repeat(RR_MS, 4))
    assert "add up to 36" in refusal(saved(tmp_path, text), signal="beats")


def test_rates_are_no_beats_and_intervals_no_rates(tmp_path):
    path = saved(tmp_path, columns("time_s,hr", range(330), 60_000 // RR_MS))
    assert np.median(advised(path, "--signal heart-rate", signal="beats")[1].values) == 66
    path = saved(tmp_path, INTERVALS["beside times"])
    assert len(advised(path, "--signal beats", signal="heart-rate")[1]) == 330


def ecg(rate_hz, seconds):
    times_s = np.arange(rate_hz * seconds) / rate_hz
    beats_s = np.concatenate([BEATS_S, BEATS_S + BEATS_S[-1]])
    after = beats_s.searchsorted(times_s).clip(1, len(beats_s) - 1)
    away_s = np.minimum(abs(times_s - beats_s[after]), abs(times_s - beats_s[after - 1]))
    noise = np.random.default_rng(0).normal(0, 0.01, len(times_s))
    return times_s, (np.exp(-((away_s / 0.012) ** 2)) + noise).round(3), beats_s


def test_an_ecg_gives_the_same_beats_in_a_table_as_in_edf(tmp_path):
    times_s, values, beats_s = ecg(128, 400)
    edfio.Edf([edfio.EdfSignal(values, 128, label="ECG")]).write(tmp_path / "ecg.edf")
    found_s = read(saved(tmp_path, columns("time_s,ECG", times_s.round(4), values)))[1].times_s
    np.testing.assert_allclose(found_s, read(tmp_path / "ecg.edf")[1].times_s, atol=2e-4)
    np.testing.assert_allclose(found_s, beats_s[beats_s < 399.75], atol=0.003)


@pytest.mark.parametrize(
    ("heading", "options"),
    [
        (None, {"rate_hz": 250}),
        ("time,voltage", {}),
        ("time,resp,MLII", {}),
        ("time,a,b", {"columns": ("b",)}),
    ],
)
def test_an_ecg_is_found_without_its_usual_heading(tmp_path, heading, options):
    times_s, values, beats_s = ecg(250, 20)
    cells = [(times_s * 1000).round(), np.sin(times_s).round(3)][: (heading or "").count(",")]
    path = saved(tmp_path, columns(heading, *cells, 512 + 200 * values))
    recording, block = read(path, signal="beats", **options)
    np.testing.assert_allclose(block.times_s, beats_s[beats_s < 19.75], atol=0.003)
    assert any("an ECG" in note for note in recording.notes)


def test_a_gap_in_an_ecg_costs_only_its_own_beats(tmp_path):
    times_s, values, beats_s = ecg(128, 60)
    cells = np.where((times_s > 20) & (times_s < 30), np.nan, values)
    found_s = read(saved(tmp_path, columns("time_s,ECG", times_s, cells)))[1].times_s
    expected_s = beats_s[(abs(beats_s - 25) > 5.25) & (beats_s < 59.75)]
    np.testing.assert_allclose(found_s, expected_s, atol=0.003)


def test_a_bed_sensor_is_not_searched_for_r_waves(tmp_path):
    path = saved(tmp_path, columns("time_s,bcg", *ecg(100, 10)[:2]))
    assert len(advised(path, "--signal strip", signal="beats")[1]) == 1000


def test_two_intervals_in_a_cell_are_not_one_number(tmp_path):
    path = saved(tmp_path, columns("time_s,rr", range(30), ["900 910", "905", "915"] * 10))
    assert "a cell holds a list" in refusal(path, signal="beats")


@pytest.mark.parametrize("place", [0, 2600])
@pytest.mark.parametrize("wild", [3.5, 10, -8388608])
def test_one_wild_sample_hides_no_later_beats(tmp_path, place, wild):
    times_s, values, beats_s = ecg(128, 60)
    values[place] = wild
    found_s = read(saved(tmp_path, columns("time_s,ECG", times_s, values)))[1].times_s
    assert all(abs(found_s - beat_s).min() < 0.003 for beat_s in beats_s[beats_s < 59.75])
