import numpy as np
import pytest

from bed_bringup.cli import main
from bed_common.samples import Strips
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script


def table_rows(text):
    """Return the first row of each name, as its cells."""
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()]
    return {row[0]: row[1:] for row in reversed(rows) if row}


def test_a_folder_of_recordings_is_scored_and_plotted(tmp_path, capsys):
    script = Script(0).at(0, "supine", heart_rate=66)
    (block,) = VirtualBed(script, sensors=[Strips]).read(91)
    (tmp_path / "film").mkdir()
    arrays = {"signal": block.values, "rate_hz": block.rate_hz}
    np.savez(tmp_path / "film/one.npz", hr_time_s=np.arange(91), hr_bpm=np.full(91, 76), **arrays)
    words = ["evaluate", "heart", str(tmp_path), "--only", "recordings", "--method", "auto"]
    assert main([*words, "--out", str(tmp_path / "plots")]) == 0
    windows, coverage, mae, *_ = table_rows(capsys.readouterr().out)["film: auto"]
    assert (windows, coverage, float(mae)) == ("3", "100.0%", pytest.approx(10, abs=1))
    assert (tmp_path / "plots/heart_auto.png").is_file()


def test_null_signals_tell_the_default_from_a_papers_method(tmp_path, capsys):
    words = ["evaluate", "heart", str(tmp_path), "--only", "nulls", "--seeds", "1"]
    assert main([*words, "--method", "auto", "--method", "haghi"]) == 0
    ours, haghi = table_rows(capsys.readouterr().out)["white noise"]
    assert ours == "0.0%"
    assert float(haghi.rstrip("%")) > 90


def test_a_file_without_its_arrays_is_named(tmp_path, capsys):
    np.savez(tmp_path / "bad.npz", signal=np.zeros(100))
    assert main(["evaluate", "heart", str(tmp_path), "--method", "auto"]) == 2
    assert "bad.npz lacks the array 'rate_hz'" in capsys.readouterr().err


def test_the_fibre_mats_own_file_reads_like_its_oximeter(shared_data, tmp_path):
    table = shared_data / "files/fibre_mat.csv"
    words = ["analyze", str(table), "--signal", "strip", "--columns", "raw_data_sleepMat"]
    assert main([*words, "--out", str(tmp_path)]) == 0
    rates = np.genfromtxt(tmp_path / "fibre_mat/heart_rate.csv", delimiter=",", skip_header=1)[:, 1]
    assert np.isfinite(rates).mean() > 0.9
    assert np.nanmedian(rates) == pytest.approx(101, abs=1.5)
    assert np.nanmin(rates) > 80, "the rate was halved"
