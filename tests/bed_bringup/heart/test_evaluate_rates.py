import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bed_bringup.cli import main

SECONDS = range(180)


def true_rate(second):
    return 60 + 5 * (second // 30)


def write(path, heading, rows):
    path.write_text("\n".join([heading, *rows]) + "\n", "utf-8")
    return path


@pytest.fixture
def estimate(tmp_path):
    """Too high by 1 for 90 s, too low by 2 for 60 s, and then unknown."""
    rows = (
        f"{s + 0.5},{true_rate(s) + (1 if s < 90 else -2) if s < 150 else ''},1" for s in SECONDS
    )
    return write(tmp_path / "heart_rate.csv", "time_s,per_minute,quality", rows)


@pytest.fixture
def reference(tmp_path):
    return write(tmp_path / "true.csv", "time_s,HR", (f"{s},{true_rate(s)}" for s in SECONDS))


def rates(*words):
    return main(["evaluate", "rates", *map(str, words)])


def figures(estimate, *words):
    out = estimate.parent / "out"
    assert rates(estimate, *words, "--out", out) == 0
    return json.loads((out / "agreement.json").read_text())


def test_it_gives_the_figures_by_posture_with_a_plot(estimate, reference, tmp_path, capsys):
    rows = (f"{s},{'supine' if s < 90 else 'Left'},1" for s in SECONDS)
    write(tmp_path / "posture.csv", "time_s,posture,quality", rows)
    found = figures(estimate, reference)
    assert (found["windows"], found["answered"]) == (6, 5)
    assert (found["mae"], found["bias"]) == pytest.approx((1.4, -0.2))
    by_posture = {name: (it["bias"], it["coverage"]) for name, it in found["by_posture"].items()}
    assert by_posture == {"supine": (1, 1), "left": (-2, pytest.approx(2 / 3))}
    assert "| left " in capsys.readouterr().out
    assert (tmp_path / "out/windows.csv").read_text().splitlines()[-1] == "150,,85,left"
    assert (tmp_path / "out/bland_altman.png").read_bytes().startswith(b"\x89PNG")


def test_dated_tables_are_matched_by_their_dates(tmp_path):
    start = datetime(2026, 3, 1, 23, 59)

    def dated(seconds, error):
        return (f"{start + timedelta(seconds=s)};{true_rate(s) + error},5" for s in seconds)

    estimate = write(tmp_path / "bed.csv", "Zeit;Puls", dated(SECONDS, 1))
    found = figures(estimate, write(tmp_path / "ecg.csv", "Zeit;Puls", dated(SECONDS[60:], 0)))
    assert (found["windows"], found["mae"]) == (4, pytest.approx(1))


def test_an_offset_moves_the_reference(estimate, tmp_path):
    late = write(tmp_path / "late.csv", "time_s,HR", (f"{s + 28},{true_rate(s)}" for s in SECONDS))
    assert figures(estimate, late, "--offset", -28)["mae"] == pytest.approx(1.4)


@pytest.mark.parametrize(("marks", "per_minute"), [("beats", 75), ("breaths", 5)])
def test_the_reference_may_be_marked_times(tmp_path, marks, per_minute):
    rows = (f"{s},{per_minute + 1}" for s in range(0, 180, 5))
    estimate = write(tmp_path / "rate.csv", "time_s,per_minute", rows)
    marked = write(tmp_path / "marks.csv", "time_s", map(str, np.arange(0, 181, 60 / per_minute)))
    assert figures(estimate, marked, "--marks", marks)["bias"] == pytest.approx(1)


def test_a_devices_zeros_are_no_reference(estimate, tmp_path, capsys):
    rows = (f"{s},{true_rate(s) if s % 3 else 0},98" for s in SECONDS)
    oximeter = write(tmp_path / "oximeter.csv", "time_s,Pulse,SpO2", rows)
    assert figures(estimate, oximeter)["mae"] == pytest.approx(1.4)
    assert "count as unknown: 60" in capsys.readouterr().err


def test_an_estimate_without_any_answer_has_no_coverage(tmp_path, reference):
    rows = (f"{s},,0" for s in SECONDS)
    found = figures(write(tmp_path / "rate.csv", "time_s,per_minute,quality", rows), reference)
    assert (found["coverage"], found["mae"]) == (0, None)


@pytest.mark.parametrize(
    ("heading", "row", "cause"),
    [
        ("time_s,watch,belt", "{},60,70", "--reference-column"),
        ("time_s,HR", "9000{:03},60", "share no window"),
        ("time_s", "{}", "--marks"),
        ("HR,quality", "60,1", "headed as a time"),
        ("time_s,RR", "{},812", "no rates per minute"),
        ("time_s,HR", "{},0", "10 s of reference"),
    ],
)
def test_a_bad_reference_is_named_with_its_cause(estimate, tmp_path, capsys, heading, row, cause):
    bad = write(tmp_path / "bad.csv", heading, map(row.format, SECONDS))
    assert rates(estimate, bad) == 2
    error = capsys.readouterr().err
    assert "bad.csv" in error
    assert cause in error


@settings(max_examples=30)
@given(
    st.lists(
        st.lists(
            st.sampled_from(["", "0", "61", "45.5", "-3", "1e99", "x", "12:00", "left"]), max_size=3
        ),
        max_size=8,
    ),
    st.sampled_from(["time_s,per_minute", "time_s,posture", ""]),
)
def test_no_table_ends_in_a_traceback(tmp_path_factory, rows, heading):
    folder = tmp_path_factory.mktemp("rates")
    good = write(folder / "good.csv", "time_s,HR", (f"{s},60" for s in range(0, 90, 5)))
    odd = write(folder / "odd.csv", heading, map(",".join, rows))
    for words in (
        (odd, good),
        (good, odd),
        (good, odd, "--marks", "breaths"),
        (good, good, "--posture", odd),
    ):
        assert rates(*words) in (0, 2)
