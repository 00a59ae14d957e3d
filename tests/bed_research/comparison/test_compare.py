"""`smartbed compare` on a virtual bed, and its statistics."""

import csv
import json
from datetime import UTC, datetime

import edfio
import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score

from bed_bringup.cli import main
from bed_common.results import Depth, Sleep
from bed_common.samples import Accelerometers, Pressure
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.reference import reference
from bed_drivers.virtual.script import Script
from bed_processing.sleep.epochs import HEART, load_epochs
from bed_recording.psg.alignment import Alignment, align
from bed_research.comparison.rates import reference_breathing_rates
from bed_research.comparison.stages import StageMatch
from bed_research.comparison.trials import driven_trials
from support.bags import EVENING_S, write_bag

SECONDS, OFFSET_S = 480, 47.3


def sleeper(seed):
    return Script(seed).at(0, "supine", stage="wake").at(170, stage="nrem")


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    bed = VirtualBed(sleeper(1), sensors=(Pressure, Accelerometers), start_s=EVENING_S)
    return write_bag(tmp_path_factory.mktemp("night") / "bag", bed.blocks(EVENING_S + SECONDS))


@pytest.fixture
def stages(tmp_path):
    (path := tmp_path / "stages.txt").write_text("W\n" * 4 + "N2\n" * 10)
    return path


def psg(folder, labels, seed=1):
    """Write the channels that `labels` maps to a name, with a clock that is 13 s fast."""
    waves = reference(sleeper(seed), 420, offset_s=OFFSET_S)
    signals = [
        edfio.EdfSignal(wave.values.astype(float), wave.rate_hz, label=labels[wave.label])
        for wave in waves
        if wave.label in labels
    ]
    start = datetime.fromtimestamp(EVENING_S + 60, UTC)
    recording = edfio.Recording(startdate=start.date())
    edfio.Edf(signals, recording=recording, starttime=start.time()).write(folder / "psg.edf")
    return folder / "psg.edf"


def compare(bag, out, *flags):
    status = main(["compare", str(bag), "--out", str(out), "--timezone", "UTC", *map(str, flags)])
    return json.loads((out / "summary.json").read_text()) if status == 0 else None


def test_a_whole_study_gives_every_figure_and_epochs_to_train_on(bag, stages, tmp_path):
    edf = psg(tmp_path, {"ECG": "ECG", "Thorax": "=Thor<b>$x^$", "Abdomen": "Abdomen"})
    out = tmp_path / "out"
    summary = compare(bag, out, "--psg", edf, "--hypnogram", stages, "--subject", "s07")
    assert summary["alignment"]["offset_s"] == pytest.approx(OFFSET_S, abs=0.2)
    assert summary["stated_offset_s"] == 60
    for name in ("heart_rate", "breathing_rate"):
        assert summary[name]["mae"] < 1.5
        assert summary[name]["coverage"] > 0.7
    assert summary["waveform"]["Abdomen"]["median_r"] > 0.9
    assert np.sum(summary["sleep"]["hindsight"]["confusion"], axis=1).tolist() == [4, 10, 0]
    rows = list(csv.DictReader((out / "epochs.csv").read_text().splitlines()))
    assert float(rows[4]["time_s"]) == pytest.approx(OFFSET_S + 120, abs=0.2)
    assert [row["reference_stage"] for row in rows[3:5]] == ["wake", "nrem"]
    assert rows[4]["reference_depth"] == "light"
    assert list(load_epochs(out / "epochs.npz").depths[3:5]) == [Depth.UNKNOWN, Depth.N2]
    assert "\n'=Thor" in (out / "waveform.csv").read_text()
    page = (out / "report.html").read_text()
    assert "=Thor&lt;b&gt;" in page
    assert "<b>" not in page
    assert "simulated" in page
    assert page.count("<img") == page.count('src="data:') == 7
    scored = load_epochs(out / "epochs.npz")
    assert (scored.subject, scored.stages.tolist()) == ("s07", [Sleep.WAKE] * 4 + [Sleep.NREM] * 10)
    heart = np.nanmean(scored.seconds[300:330, HEART])
    assert heart == pytest.approx(float(rows[10]["reference_heart_rate"]), abs=2)


@pytest.mark.parametrize(
    ("label", "lacking"), [("ECG", "breathing_rate"), ("Thorax", "heart_rate")]
)
def test_one_channel_is_enough_and_the_rest_is_said_to_lack(bag, tmp_path, label, lacking):
    out = tmp_path / "out"
    out.mkdir()
    (out / "confusion.csv").write_text("from an earlier run")
    summary = compare(bag, out, "--psg", psg(tmp_path, {label: label}))
    assert summary["alignment"]["offset_s"] == pytest.approx(OFFSET_S, abs=0.2)
    assert summary[lacking] is summary["sleep"] is None
    assert (out / "report.html").read_text().count("Not compared") == 2
    assert not (out / "confusion.csv").exists()


def test_another_night_is_refused_and_leaves_nothing(bag, tmp_path, capsys):
    edf = psg(tmp_path, {"ECG": "ECG", "Thorax": "Thorax"}, seed=2)
    assert compare(bag, tmp_path / "out", "--psg", edf) is None
    assert "give --offset or --trust-clocks (+60 s)" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_hypnogram_without_times_needs_an_offset(bag, stages, tmp_path, capsys):
    assert compare(bag, tmp_path / "out", "--hypnogram", stages) is None
    assert "tells no start time; give --offset" in capsys.readouterr().err
    summary = compare(bag, tmp_path / "out", "--hypnogram", stages, "--offset", "-60")
    assert summary["sleep"]["live"]["epochs"] == 12
    assert summary["alignment"]["confidence"] is None
    assert "not checked" in summary["warnings"][0]


def test_a_hypnogram_with_times_of_day_goes_by_the_clocks_and_says_so(bag, tmp_path):
    lines = [f"21:0{2 + n // 2}:{n % 2 * 30:02},{'W' if n < 2 else 'N2'}" for n in range(8)]
    (tmp_path / "stages.csv").write_text("\n".join(["Time,Stage", *lines]))
    summary = compare(bag, tmp_path / "out", "--hypnogram", tmp_path / "stages.csv")
    assert summary["alignment"]["offset_s"] == 120
    assert "clocks" in summary["warnings"][0]


def test_an_input_is_never_replaced(bag, stages, tmp_path, capsys):
    kept = stages.rename(tmp_path / "epochs.csv")
    assert compare(bag, tmp_path, "--hypnogram", kept, "--offset", 0) is None
    assert "is an input" in capsys.readouterr().err
    assert kept.read_text().startswith("W\n")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ((), "name the reference"),
        (("--hypnogram", "x", "--drift", "5"), "--drift needs --offset"),
        (("--hypnogram", "x", "--offset", "1", "--trust-clocks"), "not both"),
        (("--hypnogram", "x", "--ecg", "II"), "channels of --psg"),
        (("--hypnogram", "x", "--offset", "1", "--drift=-1e6"), "--drift must be"),
    ],
)
def test_flags_that_make_no_sense_get_a_sentence(bag, tmp_path, capsys, flags, cause):
    assert compare(bag, tmp_path / "out", *flags) is None
    assert cause in capsys.readouterr().err


def test_kappa_is_cohens_over_the_epochs_that_both_staged():
    rng = np.random.default_rng(0)
    scored = rng.choice([Sleep.UNKNOWN, Sleep.WAKE, Sleep.NREM, Sleep.REM], 500)
    bed = np.where(rng.random(500) < 0.6, scored, rng.integers(0, 5, 500))
    figures, both = StageMatch(bed, scored).figures(), (bed > 0) & (scored > 0)
    ours, theirs = np.maximum(bed[both], Sleep.WAKE), scored[both]
    assert figures["kappa"] == pytest.approx(cohen_kappa_score(ours, theirs))
    assert figures["sleep_wake_kappa"] == pytest.approx(cohen_kappa_score(ours > 2, theirs > 2))
    assert figures["coverage"] == both.sum() / (scored > 0).sum()


def test_channels_that_disagree_are_no_reference_unless_most_agree():
    def rate(*per_minute):
        waves = [np.sin(2 * np.pi * each * np.arange(1800) / 600) for each in per_minute]
        return reference_breathing_rates(waves, Alignment(0.0), np.array([60.0]))[0]

    assert np.isnan(rate(12, 24))
    assert rate(12, 24, 12) == pytest.approx(12, abs=0.1)


def test_a_bed_driven_by_the_real_polysomnogram_is_aligned_within_a_fifth_of_a_second(shared_data):
    trial = next(driven_trials(shared_data / "files" / "psg_ecg_resp_15min.edf", [77]))
    assert trial.error_s(align(trial.bed, trial.reference)) < 0.2
