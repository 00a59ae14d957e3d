"""`import smartbed`, as a researcher would use it."""

import pickle
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest

import smartbed
from bed_bringup.cli import main

matplotlib.use("agg")
NOISE = np.random.default_rng(0).normal(size=(3000, 3))


@pytest.fixture(scope="module")
def night():
    return smartbed.simulate(minutes=2, script="steady", sensors=["mat", "accelerometer", "strip"])


def test_it_needs_no_ros():
    program = (
        "import sys; sys.modules.update(rclpy=None, bed_msgs=None); import smartbed;"
        "smartbed.analyze(smartbed.simulate(minutes=0.2))"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_an_array_gives_what_the_command_gives_for_its_file(night, tmp_path):
    strips = night.signals["strip"]
    np.savetxt(tmp_path / "s.csv", strips.values, delimiter=",", fmt="%.9g")
    flags = ["--signal", "strip", "--rate", str(strips.rate_hz), "--out", str(tmp_path)]
    assert main(["analyze", str(tmp_path / "s.csv"), *flags]) == 0
    for function in (smartbed.heart_rate, smartbed.breathing_rate):
        written = pd.read_csv(tmp_path / "s" / f"{function.__name__}.csv")
        ours = function(pd.DataFrame(strips.values), strips.rate_hz)
        assert np.isfinite(ours.per_minute).mean() > 0.5
        np.testing.assert_allclose(ours.per_minute, written.per_minute, atol=0.006)
        np.testing.assert_allclose(ours.time_s, written.time_s, atol=0.001)


def test_every_sensor_gives_its_rates_as_an_array_or_as_a_signal(night):
    shaking, mat = night.signals["accelerometer"], night.signals["mat"]
    in_g = smartbed.heart_rate(shaking.values / 9.80665, shaking.rate_hz, sensor="accelerometer")
    for rates in (in_g, smartbed.heart_rate(shaking)):
        assert np.nanmedian(rates.per_minute) == pytest.approx(60, abs=2)
        assert 0 <= rates.time_s[0] < rates.time_s[-1] <= 120
    assert np.nanmedian(
        smartbed.breathing_rate(mat.values, np.array(8)).per_minute
    ) == pytest.approx(15, abs=1)
    assert list(smartbed.posture(mat).posture[-2:]) == ["supine"] * 2
    assert list(smartbed.posture([mat.values[-1], 0 * mat.values[-1]]).posture) == [
        "supine",
        "empty",
    ]


def test_a_gap_is_unknown_with_a_reason(night):
    values = night.signals["strip"].values.copy()
    rate_hz = night.signals["strip"].rate_hz
    values[round(60 * rate_hz) : round(100 * rate_hz)] = np.nan
    rates = smartbed.heart_rate(values, rate_hz)
    gap = (rates.time_s > 70) & (rates.time_s < 95)
    assert np.isnan(rates.per_minute[gap]).all()
    assert set(rates.reason[gap]) == {"sensor_silent"}


def test_a_short_or_empty_signal_gives_no_rate_and_still_converts_and_draws():
    for signal in (NOISE[:5], np.full(500, np.nan)):
        rates = smartbed.heart_rate(signal, 50)
        assert not np.isfinite(rates.per_minute).any()
        assert len(rates.to_pandas()) == len(rates)
        assert rates.plot().get_xlabel() == "Time (min)"


def test_a_bag_reads_back_and_every_table_converts_draws_and_pickles(tmp_path):
    made = smartbed.simulate(minutes=1.5, script="steady", out=tmp_path / "bag")
    back = smartbed.read(tmp_path / "bag")
    assert back.start == made.start
    for name, signal in made.signals.items():
        np.testing.assert_array_equal(back.signals[name].values, signal.values)
        assert signal.to_pandas().shape == (len(signal.values), 1 + signal.values[0].size)
        assert signal.plot().has_data()
    results = pickle.loads(pickle.dumps(smartbed.analyze(tmp_path / "bag", tmp_path / "out")))
    assert (tmp_path / "out" / "report.html").exists()
    assert results.to_pandas()["heart_rate"].per_minute.median() == pytest.approx(60, abs=2)
    assert {"Heart rate", "Posture", "Sleep stages"} <= {
        x.get_ylabel() for x in results.plot().axes
    }


def test_beats_and_rates_give_the_same_epochs():
    beats = smartbed.sleep_stages(beat_times_s=np.cumsum(1 + 0.03 * NOISE[:600, 0]))
    rates = smartbed.sleep_stages(60 + NOISE[:120, 1], rate_hz=0.2)
    assert list(beats.time_s[:19]) == list(rates.time_s[:19]) == list(range(0, 570, 30))
    assert {*beats.stage[2:], *rates.stage[2:]} <= {"wake", "nrem", "rem"}
    assert list(np.isin(beats.depth, ["light", "deep"])) == list(beats.stage == "nrem")


def test_a_facility_gives_its_time_zone_to_the_clock_times_of_a_file(tmp_path):
    site, table = tmp_path / "site.yaml", tmp_path / "rates.csv"
    beds = "beds: [{id: a, devices: [{kind: collector, port: a}]}]"
    site.write_text(f"version: 1\ntimezone: Asia/Tokyo\n{beds}")
    rows = [f"2026-03-02 23:{second // 60:02}:{second % 60:02},60" for second in range(600)]
    table.write_text("\n".join(["time,heart_rate", *rows]))
    by_site = smartbed.analyze(table, facility=site).summary
    by_option = smartbed.analyze(table, facility=site, timezone="Asia/Tokyo").summary
    assert by_site == by_option


def test_a_scored_file_keeps_its_depth(tmp_path):
    (tmp_path / "scored.txt").write_text("W\nN1\nN2\nN3\nR\n")
    stages = smartbed.read(tmp_path / "scored.txt").stages
    assert list(stages.depth) == ["", "light", "light", "deep", ""]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: smartbed.heart_rate(NOISE), "rate_hz must be a number above 0"),
        (lambda: smartbed.heart_rate(NOISE, np.nan), "rate_hz must be a number above 0"),
        (lambda: smartbed.heart_rate(NOISE, 5), "at least 20"),
        (lambda: smartbed.heart_rate(NOISE.T, 100), "transpose"),
        (lambda: smartbed.heart_rate([], 100), "no samples"),
        (lambda: smartbed.heart_rate(["a"], 100), "real numbers"),
        (lambda: smartbed.heart_rate([[1, 2], [3]], 100), "real numbers"),
        (lambda: smartbed.heart_rate(NOISE, 100, sensor="strips"), "did you mean 'strip'"),
        (lambda: smartbed.heart_rate(NOISE, 100, method="hagi"), "did you mean 'haghi'"),
        (lambda: smartbed.heart_rate(NOISE[:, :2], 100, "accelerometer"), "x, y and z"),
        (lambda: smartbed.breathing_rate(NOISE, 10, "breathing"), "one channel"),
        (lambda: smartbed.posture(np.ones((20, 10))), "give size_m"),
        (lambda: smartbed.posture(np.ones((20, 10)), size_m=(190, 90)), "size_m must be from"),
        (lambda: smartbed.posture(np.ones(20)), "rows and columns"),
        (lambda: smartbed.sleep_stages([60, 61]), "time_s or rate_hz"),
        (lambda: smartbed.sleep_stages([60, 61], [5, 0]), "rising times"),
        (lambda: smartbed.sleep_stages([60, 61], [0, 5, 9]), "one for each time"),
        (lambda: smartbed.sleep_stages(beat_times_s=[0, 1000, 2000]), "in seconds"),
        (lambda: smartbed.read("nowhere.csv"), "no such file"),
        (lambda: smartbed.read(NOISE), "must be a path"),
        (lambda: smartbed.read(__file__, rate=3), "did you mean 'rate_hz'"),
        (lambda: smartbed.analyze(__file__, methods={"heart.metod": "x"}), "did you mean 'method'"),
        (lambda: smartbed.compare(__file__, offset_s=0), "offset_s and trust_clocks need psg"),
        (lambda: smartbed.simulate(-1), "hours must be a number above 0"),
        (lambda: smartbed.simulate(1, sensors=["radar"]), "choose from mat"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(smartbed.InputError, match=cause):
        call()
