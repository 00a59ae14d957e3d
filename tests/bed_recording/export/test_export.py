"""`smartbed export`, read back with pyedflib and the csv module."""

import csv
import json
import tracemalloc
from datetime import datetime

import numpy as np
import pyedflib
import pytest

from bed_bringup.cli import main
from bed_common import results
from bed_common.mats import PROFILES
from bed_common.results import Sleep
from bed_common.samples import Accelerometers, Pressure, Strips
from bed_recording.bags.writer import BagWriter
from bed_recording.export.tables import as_text
from bed_recording.inputs import open_input
from support.bags import EVENING_S, frames, shaking, write_bag

MISSING = -32768


def export(tmp_path, samples, *flags):
    bag = write_bag(tmp_path / "bag", samples)
    assert main(["export", str(bag), "--out", str(tmp_path / "out"), *flags]) == 0
    return tmp_path / "out" / "bed_1"


def read_edf(path):
    """Return each channel with NaN for the missing samples, and the annotations."""
    with pyedflib.EdfReader(str(path)) as edf:
        channels = {
            label: np.where(edf.readSignal(at, digital=True) == MISSING, np.nan, edf.readSignal(at))
            for at, label in enumerate(edf.getSignalLabels())
        }
        return channels, list(zip(*edf.readAnnotations(), strict=True))


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_counts_come_back_exactly_and_accelerations_to_a_step(tmp_path):
    mat, shakes = frames(EVENING_S, 70), shaking(EVENING_S, 70)
    folder = export(tmp_path, [mat, shakes], "--timezone", "Europe/Rome")
    cells, annotations = read_edf(folder / "pressure.edf")
    assert np.array_equal(np.stack(list(cells.values()), 1), mat.values.reshape(-1, 195))
    assert not annotations
    axes, _ = read_edf(folder / "signals.edf")
    assert axes["Acc 2 z"] == pytest.approx(shakes.values[:, 1, 2], abs=1e-4)
    with pyedflib.EdfReader(str(folder / "signals.edf")) as edf:
        assert edf.getStartdatetime() == datetime(2026, 3, 10, 22)
    rows = read_csv(folder / "accelerometers.csv")
    assert np.array_equal(np.float32([row["acc2_z"] for row in rows]), shakes.values[:, 1, 2])
    assert float(rows[-1]["time_s"]) == pytest.approx(69.99, abs=1e-5)
    assert float(read_csv(folder / "pressure.csv")[9]["r2_c3"]) == mat.values[9, 1, 2]


def test_a_gap_is_marked_and_what_follows_keeps_its_time(tmp_path):
    after = frames(EVENING_S + 25, 5)
    folder = export(tmp_path, [frames(EVENING_S, 10), after])
    cells, annotations = read_edf(folder / "pressure.edf")
    assert np.flatnonzero(np.isnan(cells["Mat r1 c1"])).tolist() == list(range(80, 200))
    assert np.array_equal(cells["Mat r1 c1"][200:], after.values[:, 0, 0])
    assert annotations == [(10.0, 15.0, "No data: pressure")]
    times_s = [float(row["time_s"]) for row in read_csv(folder / "pressure.csv")]
    assert times_s[79:81] == [9.875, 25.0]


def test_a_faulty_cell_is_missing(tmp_path):
    mat = frames(EVENING_S, 3)
    mat.faults = np.zeros((13, 15), np.uint8)
    mat.faults[0, 1] = 1
    folder = export(tmp_path, [mat])
    assert np.isnan(read_edf(folder / "pressure.edf")[0]["Mat r1 c2"]).all()
    assert {row["r1_c2"] for row in read_csv(folder / "pressure.csv")} == {""}


def test_an_odd_rate_keeps_its_timing_and_gains_no_gaps(tmp_path):
    times_s = 0.37 + np.arange(9000) / 93.7
    ramp = Strips(EVENING_S + times_s, times_s[:, None].astype(np.float32), 93.7, unit="µV")
    strip = read_edf(export(tmp_path, [ramp]) / "signals.edf")[0]["Strip 1"]
    assert strip[40:9000] == pytest.approx(np.arange(40, 9000) / 94, abs=0.007)
    assert np.isnan(strip[:34]).all()


def test_a_jump_of_years_starts_a_new_file(tmp_path):
    folder = export(tmp_path, [frames(1000.0, 4), frames(EVENING_S, 5)], "--format", "edf")
    lengths = [len(read_edf(path)[0]["Mat r1 c1"]) for path in sorted(folder.glob("*.edf"))]
    assert lengths == [32, 40]
    assert not list(folder.glob("*.csv"))


def test_a_clock_that_was_set_back_is_told_and_the_table_keeps_every_sample(tmp_path, capsys):
    (tmp_path / "bag").mkdir()
    for number, start_s in enumerate((EVENING_S, EVENING_S + 5)):
        part = write_bag(tmp_path / f"part{number}", [frames(start_s, 20)])
        next(part.glob("*.mcap")).rename(tmp_path / "bag" / f"bag_{number}.mcap")
    assert main(["export", str(tmp_path / "bag"), "--out", str(tmp_path)]) == 0
    assert "was set back" in capsys.readouterr().out
    assert len(read_csv(tmp_path / "bed_1" / "pressure.csv")) == 320
    annotations = read_edf(tmp_path / "bed_1" / "pressure.edf")[1]
    assert annotations == [(5, 14.875, "Clock set back: pressure")]


def test_a_mat_with_more_cells_than_readers_open_is_split_by_rows(tmp_path):
    values = np.arange(20 * 48 * 22, dtype=np.float32).reshape(20, 48, 22) % 251
    mat = Pressure(EVENING_S + np.arange(20) / 10, values, 10.0, mat=PROFILES["sensingtex"])
    folder = export(tmp_path, [mat, frames(EVENING_S + 2, 2)])
    assert len(read_edf(folder / "pressure.rows1-24.edf")[0]) == 528
    last = read_edf(folder / "pressure.rows25-48.edf")[0]["Mat r48 c22"]
    assert np.array_equal(last[:20], values[:, -1, -1])
    assert len(read_csv(folder / "pressure-2.csv")) == 16


def test_results_are_written_as_last_revised(tmp_path):
    def at(seconds):
        return {"time_s": EVENING_S + seconds}

    rates = [results.HeartRate(**at(2.5 + 5 * n), span_s=5, per_minute=60 + n) for n in range(12)]
    rates[4] = results.HeartRate(**at(22.5), span_s=5, reason=results.Reason.MOVEMENT)
    stages = np.uint8([Sleep.WAKE, Sleep.REM])
    found = [
        results.SleepStage(**at(30), stage=Sleep.NREM),
        results.Hypnogram(**at(0), stages=stages, qualities=np.float32([1, 1])),
        results.Event(**at(7), kind="apnea", duration_s=10, ongoing=True),
        results.Event(**at(7), kind="apnea", duration_s=14),
    ]
    folder = export(tmp_path, [frames(EVENING_S, 60), *rates, *found])
    channels, annotations = read_edf(folder / "signals.edf")
    assert channels["Heart rate"][[3, 22, 57]] == pytest.approx([60, np.nan, 71], nan_ok=True)
    assert annotations == [(0, 30, "Sleep stage W"), (7, 14, "apnea"), (30, 30, "Sleep stage R")]
    row = read_csv(folder / "heart_rate.csv")[4]
    assert (row["per_minute"], row["reason"]) == ("", "movement")
    assert [row["stage"] for row in read_csv(folder / "hypnogram.csv")] == ["wake", "rem"]
    assert [row["duration_s"] for row in read_csv(folder / "events.csv")] == ["14"]


def test_a_note_stays_text_in_both_formats(tmp_path):
    note = '=1+1, "Müller"\n\x14+5\x14x'
    pause = results.Monitoring(time_s=EVENING_S + 1, paused=True, by="@nurse", note=note)
    folder = export(tmp_path, [frames(EVENING_S, 3), pause])
    (row,) = read_csv(folder / "monitoring.csv")
    assert (row["by"], row["note"], row["until_s"]) == ("'@nurse", "'" + note, "")
    ((_, _, text),) = read_edf(folder / "pressure.edf")[1]
    assert text == 'Monitoring paused: =1+1, "Müller"  +5 x'


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("Room 12", "Room 12"),
        ("", ""),
        (" -2+3", "' -2+3"),
        ("ok;=A1", "ok;'=A1"),
        ("007", "'007"),
        ("3/4", "'3/4"),
        ("1e5", "'1e5"),
    ],
)
def test_a_spreadsheet_is_kept_from_reading_text_as_a_value(text, cell):
    assert as_text(text) == cell


def test_a_second_export_replaces_the_first_and_spares_other_files(tmp_path):
    folder = export(tmp_path, [frames(EVENING_S, 2)])
    (folder / "mine.csv").write_text("kept")
    assert (
        main(["export", str(tmp_path / "bag"), "--out", str(folder.parent), "--format", "csv"]) == 0
    )
    assert {path.name for path in folder.iterdir()} == {"export.json", "mine.csv", "pressure.csv"}
    assert json.loads((folder / "export.json").read_text())["signals"]["pressure"]["spans_s"] == [
        [0, 2]
    ]


def test_a_bed_without_the_topic_does_not_stop_the_others(tmp_path, capsys):
    with BagWriter(tmp_path / "bag") as bag:
        bag.write("a", shaking(EVENING_S, 2))
        bag.write("b", frames(EVENING_S, 2))
    out = tmp_path / "out"
    assert main(["export", str(bag.path), "--out", str(out), "--topics", "pressure"]) == 2
    assert "a has none of those topics; it has accelerometers" in capsys.readouterr().err
    assert [path.name for path in out.iterdir()] == ["b"]


def test_memory_does_not_grow_with_the_recording(tmp_path):
    peaks = []
    for minutes in (1, 2, 8):
        bag = write_bag(tmp_path / f"bag{minutes}", [shaking(EVENING_S, 60 * minutes)])
        tracemalloc.start()
        main(["export", str(bag), "--out", str(tmp_path / "out"), "--format", "edf"])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + shaking(0, 360).values.nbytes


def test_an_export_is_read_back_as_its_sensors_and_not_as_a_scored_night(tmp_path):
    rates = [results.HeartRate(time_s=EVENING_S + n, span_s=5, per_minute=60) for n in (3, 8, 13)]
    stage = results.SleepStage(time_s=EVENING_S, stage=Sleep.NREM)
    folder = export(tmp_path, [shaking(EVENING_S, 40), *rates, stage])
    assert any("Sleep stage" in text for *_, text in read_edf(folder / "signals.edf")[1])
    (recording,) = open_input(folder / "signals.edf")
    assert (recording.sensors, recording.hypnogram) == ({Accelerometers}, None)
