"""What `smartbed analyze` writes, it reads."""

import json

import numpy as np
import pytest

from bed_bringup.cli import main
from support.files import read, saved, table

NIGHTS = {
    "scored": ("W", "N1", "N2", "N3", "R"),
    "a watch's": ("awake", "light", "light", "deep", "rem"),
    "sleep and wake": ("wake", *["sleep"] * 4),
}


def analyzed(path, *options):
    out = path.parent / "out"
    assert main(["analyze", str(path), "--out", str(out), "--timezone", "UTC", *options]) == 0
    return out / path.stem


@pytest.mark.parametrize("night", NIGHTS)
def test_stages_read_back_with_their_depths(tmp_path, night):
    codes = np.repeat((0, 1, 2, 3, 4, 0), 8)
    rows = [(1741995600 + 30 * n, NIGHTS[night][code]) for n, code in enumerate(codes)]
    path = saved(tmp_path, table("time,stage", rows))
    given, folder = read(path)[0], analyzed(path)
    for name in ("sleep_stages.csv", "annotations.txt", "hypnogram.json"):
        back = read(folder / name)[0]
        assert back.hypnogram.stages.tolist() == given.hypnogram.stages.tolist(), name
        assert back.sleep_only == given.sleep_only, name
        assert given.sleep_only or back.depths.depths.tolist() == given.depths.depths.tolist()


def test_beats_and_rates_read_back_with_their_date(tmp_path):
    intervals_ms = np.random.default_rng(0).normal(909, 27, 100).round()
    path = saved(tmp_path, table("1741995600", intervals_ms[:, None]))
    folder = analyzed(path, "--signal", "beats")
    recording, beats = read(folder / "beats.csv", signal="beats")
    np.testing.assert_allclose(np.diff(beats.times_s), intervals_ms / 1000, atol=1e-6)
    assert recording.to_epoch_s == 1741995600
    recording, rates = read(folder / "heart_rate.csv", signal="heart-rate")
    assert np.median(rates.values) == pytest.approx(66, abs=0.5)
    assert recording.to_epoch_s == 1741995600


def test_the_lights_and_the_scored_apneas_reach_the_summary(tmp_path):
    rows = [(0, 300, "W"), (300, 3180, "N2"), (3480, 120, "W")]
    rows += [(180, 0, "Lights off"), (3540, 0, "Lights on")]
    rows += [(500 + 200 * n, 20, "Obstructive apnea") for n in range(10)]
    folder = analyzed(saved(tmp_path, table("onset,duration,description", rows)))
    (night,) = json.loads((folder / "summary.json").read_text())["nights"]
    assert (night["sleep"]["latency_min"], night["sleep"]["time_in_bed_min"]) == (2, 56)
    assert night["apnea"]["index_per_hour"] == pytest.approx(10 / (53 / 60), abs=0.01)
    assert (folder / "events.csv").read_text().count("apnea") == 10


def test_a_saturated_first_sample_does_not_delay_the_breathing_rate(tmp_path):
    times_s, random = np.arange(1500) / 25, np.random.default_rng(0)
    # Breaths differ in length, as a machine's strokes do not.
    breaths = np.interp(times_s, np.cumsum(random.normal(4, 0.25, 20)) - 5, range(20))
    counts = 80_000 + 200 * np.sin(2 * np.pi * breaths) + random.normal(0, 3, 1500)

    def first_rate(name):
        text = table("time_s,load_cell", zip(times_s, counts.round(), strict=True))
        folder = analyzed(saved(tmp_path, text, name=name), "--signal", "strip")
        rates = np.genfromtxt(folder / "breathing_rate.csv", delimiter=",")
        return rates[np.isfinite(rates[:, 1])][0, :2]

    clean_s, _ = first_rate("clean.csv")
    counts[0] = 2**23 - 1
    time_s, per_minute = first_rate("saturated.csv")
    assert time_s <= clean_s + 5
    assert per_minute == pytest.approx(15, abs=1)
