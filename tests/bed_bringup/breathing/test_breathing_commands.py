import csv
import shutil

import numpy as np
import pytest

from bed_bringup.cli import main
from bed_research.rates.calibration import Rows, left_out
from support.breaths import breathing


def smartbed(*words):
    return main([str(word) for word in words])


def printed_rows(capsys):
    lines = (line for line in capsys.readouterr().out.splitlines() if line.startswith("|"))
    cells = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines)
    return {row[0]: row[1:] for row in cells}


def save(folder, wave, **changes):
    arrays = {"subject": "a", "resp": wave.values, "resp_sample_hz": wave.rate_hz} | changes
    np.savez(folder / "a.npz", **{name: a for name, a in arrays.items() if a is not None})


def test_evaluate_breathing_scores_against_the_marks_and_plots(tmp_path, capsys):
    # The marks say 12 a minute, and the wave has 15.
    save(tmp_path, breathing(15), breath_times_s=np.arange(0, 181, 5.0))
    words = ["--input", "recorded", "--method", "auto", "--method", "haghi"]
    assert smartbed("evaluate", "breathing", tmp_path, *words, "--plots", tmp_path / "plots") == 0
    table = printed_rows(capsys)
    assert table["auto"][:2] == ["6", "100.0%"]
    assert [float(table[name][2]) for name in ("auto", "haghi")] == pytest.approx([3, 3], abs=0.4)
    assert (tmp_path / "plots" / "recorded_waveform.png").stat().st_size > 5000


def test_evaluate_apnea_counts_found_and_missed_minutes(tmp_path, capsys):
    save(tmp_path, breathing(15, 300, 1, [(135, 165, 0)]), apnea_minute=[0, 0, 1, 0, 1])
    assert smartbed("evaluate", "apnea", tmp_path) == 0
    assert printed_rows(capsys)["All"] == ["5", "2", "50.0%", "100.0%", "1", "0", "12.0"]


def test_evaluate_apnea_takes_one_file_with_epochs_as_far_as_its_wave_goes(tmp_path, capsys):
    apneas, hypopneas = np.arange(14) == 5, np.arange(14) >= 9
    wave = breathing(15, 300, 1, [(135, 165, 0)])
    save(tmp_path, wave, apnea_epoch=apneas, hypopnea_epoch=hypopneas)
    assert smartbed("evaluate", "apnea", tmp_path / "a.npz") == 0
    assert printed_rows(capsys)["All"][:4] == ["5", "2", "50.0%", "100.0%"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"resp": None}, "lacks the array 'resp'"),
        ({"resp": np.zeros((3, 3))}, "one row of numbers"),
        ({"resp": ["a"]}, "plain numeric arrays"),
        ({"resp_sample_hz": 0}, "1 or more"),
        ({"apnea_minute": [0, 2]}, "0 or 1"),
    ],
)
def test_a_bad_recording_is_refused_with_its_cause(tmp_path, capsys, changes, cause):
    save(tmp_path, breathing(15, 60), **({"apnea_minute": [0]} | changes))
    assert smartbed("evaluate", "apnea", tmp_path) == 2
    assert cause in capsys.readouterr().err


def test_a_damaged_recording_never_gives_a_traceback(tmp_path):
    save(tmp_path, breathing(15, 20, 1), apnea_minute=[0])
    whole, rng = (tmp_path / "a.npz").read_bytes(), np.random.default_rng(0)
    for _ in range(150):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[rng.integers(len(whole), size=2)] = rng.integers(256, size=2)
        (tmp_path / "a.npz").write_bytes(damaged[: rng.choice([None, len(whole) // 2])].tobytes())
        assert smartbed("evaluate", "apnea", tmp_path) in (0, 2)


def test_analyze_gives_rates_and_an_apnea_from_a_1_hz_table(tmp_path):
    np.savetxt(tmp_path / "belt.csv", breathing(14, 300, 1, [(150, 175, 0)]).values)
    words = ["--signal", "breathing", "--rate", 1, "--out", tmp_path / "out"]
    assert smartbed("analyze", tmp_path / "belt.csv", *words) == 0
    rates, events = (
        list(csv.DictReader((tmp_path / "out" / "belt" / name).read_text().splitlines()))
        for name in ("breathing_rate.csv", "events.csv")
    )
    known = [float(row["per_minute"]) for row in rates if row["per_minute"]]
    assert np.median(known) == pytest.approx(14, abs=0.5)
    assert [(row["kind"], round(float(row["start_s"]), -1)) for row in events] == [("apnea", 150)]


def test_a_quarter_of_the_real_traces_keep_their_accuracy(shared_data, tmp_path, capsys):
    for path in sorted((shared_data / "breathing" / "bidmc").glob("*.npz"))[::4]:
        shutil.copy(path, tmp_path)
    (tmp_path / "posture").symlink_to(shared_data / "posture")
    # This quarter is harder than the whole set, which `smartbed evaluate` holds to the targets.
    for name, mae, coverage in (("recorded", 0.5, 90), ("mat", 0.6, 80)):
        assert smartbed("evaluate", "breathing", tmp_path, "--method=auto", "--input", name) == 0
        row = printed_rows(capsys)["auto"]
        assert float(row[2]) <= mae
        assert float(row[1].rstrip("%")) >= coverage


def test_evaluate_breathing_lists_a_nights_urgent_apneas(tmp_path, capsys):
    save(tmp_path, breathing(15, 400, 5, [(120, 150, 0), (250, 330, 0)]))
    assert smartbed("evaluate", "breathing", tmp_path, "--input", "nights") == 0
    starts_s = printed_rows(capsys)["a"][1::2]
    assert [float(start_s) for start_s in starts_s] == pytest.approx([250, 250], abs=4)


def test_evaluate_breathing_counts_rates_too_fast_for_a_sleeper(tmp_path, capsys):
    for per_minute in (15, 36):
        arrays = {"signal": breathing(per_minute).values, "rate_hz": 10, "reference": "none"}
        np.savez(tmp_path / f"{per_minute}.npz", **arrays)
    assert smartbed("evaluate", "breathing", tmp_path, "--input=piezo", "--method=auto") == 0
    assert 35 < float(printed_rows(capsys)["auto"][1].rstrip("%")) < 55


def test_calibration_judges_each_person_by_what_the_others_taught():
    # A high predictor means a right rate for a, b and d, and a wrong one for c.
    rows, errors = np.repeat([[1.0, 3.0], [1.0, -3.0]], 20, axis=0), np.repeat([0.0, 3.0], 20)
    found = [Rows("usual", person, rows, errors) for person in "abd"]
    found.append(Rows("contrary", "c", rows, errors[::-1]))
    table = next(left_out(found, lambda log_odds: 1 / (1 + np.exp(-log_odds)), 2.0))[1]
    cells = [[cell.strip() for cell in line.split("|")[1:5]] for line in table.splitlines()[-2:]]
    assert cells == [["contrary", "1", "50.0%", "0.0%"], ["usual", "3", "50.0%", "100.0%"]]
