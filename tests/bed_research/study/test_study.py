"""`smartbed study` on short nights of the virtual bed, kept as tables."""

import argparse
import contextlib
import json
import os

import edfio
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bed_bringup.cli import main
from bed_common.errors import InputError
from bed_common.samples import Strips
from bed_common.workers import run_jobs
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.reference import reference
from bed_drivers.virtual.script import Script
from bed_research.study.listing import BadRow, add_night_arguments, read_study

SECONDS = 300


def record(folder, seed):
    script = (
        Script(seed).at(0, "supine", stage="wake").at(100, stage="nrem").event(200, "apnea", 25)
    )
    (strips,) = VirtualBed(script, sensors=[Strips]).read(SECONDS)
    np.savetxt(folder / f"{seed}.csv", strips.values, "%.6g", ",")
    waves = [it for it in reference(script, SECONDS) if it.label in ("ECG", "Thorax")]
    scored = [(0, 90, "Sleep stage W"), (90, 210, "Sleep stage N2"), (200, 25, "Central apnea")]
    edfio.Edf(
        [edfio.EdfSignal(it.values.astype(float), it.rate_hz, label=it.label) for it in waves],
        annotations=[edfio.EdfAnnotation(*row) for row in scored],
    ).write(folder / f"{seed}.edf")
    return strips.rate_hz


def test_a_study_goes_on_past_a_bad_night_and_resumes(tmp_path, capsys):
    rate_hz, _ = (record(tmp_path, seed) for seed in (1, 2))
    (table := tmp_path / "study.csv").write_text(
        "subject,bed,psg,hypnogram,lights_off\n"
        "=a<b>,1.csv,1.edf,,30\n../b,2.csv,2.edf,,\n../b,3.csv,3.edf,,\n"
    )
    out = tmp_path / "out"
    command = f"study {table} --out {out} --signal strip --rate {rate_hz} --offset 0 --beside haghi"
    assert main(command.split()) == 2
    assert "3.csv: No such file" in capsys.readouterr().err
    assert list(pd.read_csv(out / "nights.csv").status) == ["compared", "compared", "failed"]
    done = {path: path.stat().st_mtime_ns for path in out.glob("nights/*/*/epochs.csv")}
    assert len(done) == 4

    record(tmp_path, 3)
    assert main(command.split()) == 0
    assert done == {path: path.stat().st_mtime_ns for path in done}
    group = pd.read_csv(out / "group.csv").set_index(["method", "measure"])
    heart = group.loc["auto", "heart_rate"]
    assert (heart.subjects, heart.pairs > 20, heart.mae < 1.5) == (2, True, True)
    assert heart.bias_ci_low < heart.bias < heart.bias_ci_high
    assert group.mae["haghi", "heart_rate"] != heart.mae
    assert group.reference_mean["auto", "total_sleep_min"] == 3.5
    first = json.loads((out / "nights/_a_b__1/auto/summary.json").read_text())["night"]
    assert (first["time_in_bed_min"], first["scored"]["latency_min"]) == (4.5, 1)
    apneas = pd.read_csv(out / "apneas.csv").query("method == 'auto'")
    assert list(apneas.scored_events) == list(apneas.sensitivity) == [1, 1, 1]
    assert set(pd.read_csv(out / "subjects.csv").subject) == {"'=a<b>", "../b"}
    page = (out / "report.html").read_text()
    assert "=a&lt;b&gt;" in page
    assert "<b>" not in page
    for night in json.loads((out / "summary.json").read_text())["nights"]:
        assert (out / night["report"]).resolve().is_relative_to(out / "nights")
        assert (out / night["report"]).is_file()

    (tmp_path / "1.edf").write_bytes(b"damaged")
    assert main(command.split()) == 2
    assert list(pd.read_csv(out / "nights.csv").status) == ["failed", "compared", "compared"]


def test_a_worker_that_dies_costs_only_its_own_job():
    (job, outcome), *_ = run_jobs(os._exit, [3], 2)
    assert (job, str(outcome)) == (3, "its process ended with status 3 and no result")
    assert dict(run_jobs(abs, [-1, -2, -3], 2)) == {-1: 1, -2: 2, -3: 3}


def listed(path, text, *flags, notes=None):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    parser = argparse.ArgumentParser()
    add_night_arguments(parser)
    return read_study(path, parser.parse_args(flags), [] if notes is None else notes)


def test_a_table_from_a_spreadsheet_gives_its_nights_and_their_options(tmp_path):
    text = (
        "My study;;;;;\r\n Subject ;Bed;PSG;Offset (s);trust clocks;ofset\r\n\r\n"
        "Zoë;a\\x.csv;a.edf;-1,5;no;\r\nZoë;b/x.csv;b.edf;;yes;\r\n"
    )
    notes = []
    first, second = listed(tmp_path / "s.csv", text.encode("utf-16"), "--ecg", "II", notes=notes)
    assert (first.subject, first.bed, first.reference.offset_s) == (
        "Zoë",
        tmp_path / "a/x.csv",
        -1.5,
    )
    assert (second.reference.trust_clocks, second.reference.ecg) == (True, "II")
    assert (first.name, second.name) == ("Zoë_x", "Zoë_x_2")
    assert notes == ["Columns that were not used: 'ofset'; did you mean 'offset'?"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (",b,p,", "subject is empty"),
        ("s,b,,", "neither a psg nor a hypnogram"),
        ("s,b,p,soon", "offset: 'soon' is not a number"),
        ("s,b,p,1,5", "more cells"),
        ("t,a,p,", "repeats line 2"),
    ],
)
def test_a_bad_row_names_its_line_and_spoils_no_other(tmp_path, row, cause):
    good, bad = listed(tmp_path / "s.csv", f"subject,bed,psg,offset\ns,a,p,\n{row}\n")
    assert not isinstance(good, BadRow)
    assert "line 3" in str(bad.error)
    assert cause in str(bad.error)


@given(st.text('ab,;\t\n"-1. ~\\', max_size=60))
def test_any_table_gives_distinct_folders_or_a_clear_error(tmp_path, text):
    with contextlib.suppress(InputError):
        names = [it.name for it in listed(tmp_path / "s.csv", f"subject,bed,psg,rate\n{text}")]
        assert len(set(names)) == len(names) > 0
