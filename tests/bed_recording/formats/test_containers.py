"""Binary formats, each written by its usual library."""

import bz2
import gzip
import lzma
import zipfile
from datetime import UTC, datetime, timedelta

import edfio
import numpy as np
import openpyxl
import pytest
import wfdb
from scipy.io import savemat

from bed_common.results import Sleep
from bed_recording.psg.channels import read_channels
from bed_recording.psg.reference import open_reference
from support.files import read, refusal, table

TIMES_S = np.arange(500) / 25
WAVE = np.sin(TIMES_S * np.pi / 2).round(3)
TEXT = table("time_s,chest", zip(TIMES_S, WAVE, strict=True)).encode()
START = datetime(2025, 3, 14, 23, 59, 50)


def assert_wave(path, **options):
    recording, block = read(path, **{"signal": "breathing", "timezone": "UTC"} | options)
    np.testing.assert_allclose(block.times_s, TIMES_S, atol=1e-6)
    np.testing.assert_allclose(block.values, WAVE, atol=1e-3)
    return recording


def written(path, data):
    path.write_bytes(data)
    return path


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_a_compressed_table_is_read_and_one_cut_short_is_refused(tmp_path, library):
    assert_wave(written(tmp_path / "a.csv.z", packed := library.compress(TEXT)))
    assert "cannot be unpacked" in refusal(written(tmp_path / "b.csv.z", packed[:-30]))


def test_a_compressed_edf_is_read(tmp_path):
    edfio.Edf([edfio.EdfSignal(WAVE, 25, label="Thorax")]).write(tmp_path / "a.edf")
    assert_wave(written(tmp_path / "a.edf.gz", gzip.compress((tmp_path / "a.edf").read_bytes())))


def test_a_zip_is_read_if_it_holds_one_file(tmp_path):
    assert_wave(zipped(tmp_path / "a.zip", {"a.csv": TEXT, "__MACOSX/._a.csv": b"\0"}))
    assert "2 files" in refusal(zipped(tmp_path / "b.zip", {"a.csv": TEXT, "b.csv": TEXT}))


def test_a_small_file_that_unpacks_to_a_huge_one_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("bed_recording.formats.packed.ALWAYS_UNPACKED_BYTES", 2**20)
    path = written(tmp_path / "a.gz", gzip.compress(b"0\n" * 2**21))
    assert "limit of 200 times" in refusal(path, signal="strip", rate_hz=50)
    savemat(tmp_path / "a.mat", {"x": {"y": np.zeros(2**19)}}, do_compression=True)
    assert "limit of 200 times" in refusal(tmp_path / "a.mat", signal="strip", rate_hz=50)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def sheet(time_of):
    rows = zip(map(time_of, TIMES_S.tolist()), WAVE.tolist(), strict=True)
    return [["Night 2"], [], ["Time", "Chest"], *rows]


@pytest.mark.parametrize(
    "time_of",
    [
        float,
        lambda s: timedelta(seconds=s),
        lambda s: START + timedelta(seconds=s),
        lambda s: (START + timedelta(seconds=s)).time(),
    ],
)
def test_a_workbook_is_read_from_the_sheet_with_the_data(tmp_path, time_of):
    path = workbook(tmp_path / "a.xlsx", About=[["Bed 4"]], Data=sheet(time_of))
    assert "'Data' was read" in assert_wave(path).notes[0]


def test_two_full_sheets_get_a_question(tmp_path):
    path = workbook(tmp_path / "a.xlsx", One=sheet(lambda s: 2 * s), Two=sheet(float))
    assert "'One', 'Two' all hold rows; choose with --sheet" in refusal(path)
    assert_wave(path, sheet="two")


def test_a_workbook_may_hold_a_program_s_own_layout(tmp_path):
    rows = [("*Duration_sec", 90), ("Wake", 30), ("REM", 90)]
    stages = read(workbook(tmp_path / "a.xlsx", A=rows))[0].hypnogram.stages
    assert stages.tolist() == [Sleep.WAKE, Sleep.REM, Sleep.REM]


@pytest.mark.parametrize(
    ("part", "data", "cause"),
    [
        ("xl/styles.xml", b"<a>" + b"<b/>" * 600_000 + b"</a>", "more XML"),
        ("xl/worksheets/sheet2.xml", b"<a>" + b"<row></row>" * 600_000 + b"</a>", "more XML"),
        ("xl/worksheets/sheet2.xml", b"<worksheet><sheetData>", "damaged"),
    ],
    ids=range(3),
)
def test_a_swollen_or_damaged_workbook_is_refused(tmp_path, part, data, cause):
    with zipfile.ZipFile(workbook(tmp_path / "a.xlsx", A=sheet(float))) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert cause in refusal(zipped(tmp_path / "b.xlsx", members | {part: data}))


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"resp": WAVE, "fs": 25}, {}),
        ({"x": WAVE[:, None]}, {"rate_hz": 25}),
        ({"t": TIMES_S, "x": WAVE, "name": "Ann"}, {}),
        ({"data": {"chest": WAVE, "Fs": 25.0, "spo2": np.ones(20)}}, {}),
        ({"data": np.stack([TIMES_S, WAVE])}, {"time_column": "data_1"}),
        ({"a": np.ones(20), "b": WAVE, "srate": 25}, {"columns": ("b",)}),
    ],
)
@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_s_variables_are_columns(tmp_path, variables, options, compressed):
    savemat(tmp_path / "a.mat", variables, do_compression=compressed)
    assert_wave(tmp_path / "a.mat", **options)


@pytest.mark.parametrize("axis", [0, 2])
def test_matlab_s_frames_are_a_mat(tmp_path, axis):
    frames = np.random.default_rng(0).integers(0, 99, (2, 4, 3))
    savemat(tmp_path / "a.mat", {"p": np.moveaxis(frames, 0, axis), "fs": 2})
    block = read(tmp_path / "a.mat", shape=(4, 3), size_m=(1.9, 0.9))[1]
    np.testing.assert_array_equal(block.values, frames)


def test_matlab_files_in_doubt_are_refused_with_the_way_out(tmp_path):
    savemat(path := tmp_path / "a.mat", {"a": np.ones(20), "b": WAVE})
    assert "'a', 'b' differ in length; choose with --columns" in refusal(path, signal="breathing")
    assert "cannot be read" in refusal(written(path, path.read_bytes()[:-900]))
    assert "'-v7'" in refusal(written(path, b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF"))


@pytest.fixture
def record(tmp_path):
    signals = np.column_stack([np.cos(TIMES_S), WAVE])
    wfdb.wrsamp(
        "rec",
        25,
        ["mV"] * 2,
        ["EEG", "Resp"],
        signals,
        fmt=["16"] * 2,
        base_datetime=START,
        write_dir=str(tmp_path),
    )
    return tmp_path / "rec.hea"


@pytest.mark.parametrize("suffix", [".hea", ".dat"])
def test_a_wfdb_record_is_read_by_its_labels(record, suffix):
    recording = assert_wave(record.with_suffix(suffix), signal=None)
    assert recording.to_epoch_s == START.replace(tzinfo=UTC).timestamp()


def test_a_wfdb_header_need_not_state_the_length(record):
    record.write_text("rec 2 25\n" + record.read_text().partition("\n")[2])
    assert_wave(record)


def test_a_wfdb_record_serves_as_a_polysomnogram(record):
    assert list(read_channels(open_reference(record, None).edf).traces.breathing) == ["Resp"]


def test_a_wfdb_record_that_is_cut_short_or_incomplete_is_refused(record):
    samples = record.with_suffix(".dat")
    samples.write_bytes(samples.read_bytes()[:-100])
    assert "cut short" in refusal(record)
    samples.unlink()
    assert "'rec.dat' is not beside it" in refusal(record)


def test_wfdb_annotations_give_stages_or_beats(record):
    samples, folder = 750 * np.arange(4), str(record.parent)
    wfdb.wrann("rec", "st", samples, ['"'] * 4, aux_note=["W", "1", "2 H", "R"], write_dir=folder)
    stages = read(record.with_suffix(".st"))[0].hypnogram.stages
    assert stages.tolist() == [Sleep.WAKE, Sleep.NREM, Sleep.NREM, Sleep.REM]
    wfdb.wrann("rec", "atr", np.array([25, 30, 48, 75]), list("N+VN"), write_dir=folder)
    assert read(record.with_suffix(".atr"))[1].times_s.tolist() == [1, 1.92, 3]
