"""EDF and BDF files that other libraries wrote."""

import edfio
import numpy as np
import pyedflib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bed_common.errors import InputError
from bed_common.samples import GivenBeats, GivenBreathing, GivenHeartRate
from bed_drivers.virtual.reference import reference
from bed_drivers.virtual.script import Script
from bed_recording.edf.beats import ecg_beats
from bed_recording.edf.reader import EdfFile
from bed_recording.inputs import open_input
from bed_recording.labels import find_role
from support.files import read, refusal

WAVE = np.sin(np.arange(600) / 7)


def written(folder, *signals, **options):
    edfio.Edf(signals, **options).write(folder / "input.edf")
    return folder / "input.edf"


def channel(label, values=WAVE, rate_hz=10, unit="", **options):
    return edfio.EdfSignal(values, rate_hz, label=label, physical_dimension=unit, **options)


@pytest.mark.parametrize(("kind", "top"), [("EDFPLUS", 2**15), ("BDFPLUS", 2**23), ("BDF", 2**23)])
def test_values_are_those_that_edflib_reads(tmp_path, kind, top):
    path = str(tmp_path / "input.rec")
    header = pyedflib.highlevel.make_signal_header("Thorax", "mV", 10, 3, -2, -top, top - 1)
    with pyedflib.EdfWriter(path, 1, getattr(pyedflib, f"FILETYPE_{kind}")) as writer:
        writer.setSignalHeaders([header])
        writer.writeSamples([WAVE])
    with pyedflib.EdfReader(path) as reader:
        expected = reader.readSignal(0)
    block = read(path)[1]
    np.testing.assert_allclose(block.values, expected, atol=1e-6)
    np.testing.assert_allclose(block.times_s, np.arange(600) / 10)


@pytest.mark.parametrize(
    ("role", "labels", "others"),
    [
        ("ecg", "ECG|EKG|ECG II|ECG1-ECG2|ECGL|MLII", "EEG C3|ECG rate|EMG"),
        ("chest", "THOR RES|Thorax|Chest|Resp chest|RIP Thora|Effort THO|Brust", "Chest temp"),
        ("abdomen", "ABDO RES|Abdomen|ABD|Resp abdomen", "Abd EMG"),
        ("flow", "AIRFLOW|Resp oro-nasal|Nasal Pressure|Therm|NEW AIR", "Resp Rate|Flow limit"),
        ("heart_rate", "HR|H.R.|Pulse|PR|Heart Rate|PulseRate", "Pulse Waveform|Resp rate|HRV"),
    ],
)
def test_channels_are_found_by_their_usual_labels(role, labels, others):
    found = find_role(f"{labels}|{others}".split("|"), role)
    assert sorted(found) == list(range(labels.count("|") + 1))


def test_a_belt_that_was_never_plugged_in_is_passed_over(tmp_path):
    flat = channel("Thorax", np.zeros(600), physical_range=(-1, 1))
    recording, block = read(written(tmp_path, channel("EEG"), flat, channel("Abdomen")))
    assert recording.notes == ["Read as breathing: 'Abdomen'."]
    np.testing.assert_allclose(block.values, WAVE, atol=1e-4)


def test_a_channel_with_another_label_needs_naming(tmp_path):
    path = written(tmp_path, channel("DC1", -WAVE), channel("DC2"))
    assert "'DC1', 'DC2' with --columns and --signal" in refusal(path)
    block = read(path, signal="strip", columns=("dc2",))[1]
    np.testing.assert_allclose(block.values[:, 0], WAVE, atol=1e-4)


def test_accelerometer_channels_are_scaled_by_their_unit(tmp_path):
    path = written(tmp_path, *(channel(f"Acc {axis}", unit="mg") for axis in "XYZ"))
    np.testing.assert_allclose(read(path)[1].values[:, 0, 2], WAVE * 0.00980665, atol=1e-6)


def test_a_mat_is_found_among_other_channels(tmp_path):
    cells = [channel(f"Mat r{n // 2 + 1} c{n % 2 + 1}", WAVE + n) for n in range(6)]
    path = written(tmp_path, channel("Heart rate", 60 + WAVE[:60], 1), *cells)
    block = read(path, shape=(3, 2), size_m=(1.8, 0.9))[1]
    np.testing.assert_allclose(block.values[0], [[0, 1], [2, 3], [4, 5]], atol=1e-3)


def test_samples_that_an_export_marks_as_missing_are_gaps(tmp_path):
    values = np.where(np.arange(600) // 100 == 2, -2, WAVE)
    marked = channel("Strip 1", values, prefiltering="missing=digital minimum")
    block = read(written(tmp_path, marked))[1]
    np.testing.assert_allclose(block.times_s, np.delete(np.arange(600), slice(200, 300)) / 10)


def test_the_gaps_of_a_discontinuous_file_stay_gaps(tmp_path):
    path = written(tmp_path, channel("Thorax"), data_record_duration=20, annotations=[])
    path.write_bytes(path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+40\x14", b"+95\x14"))
    assert EdfFile(path).stretches() == [(0, 40), (95, 115)]
    np.testing.assert_allclose(read(path)[1].times_s[399:401], [39.9, 95])


def test_a_file_that_was_cut_short_gives_its_whole_records(tmp_path):
    path = written(tmp_path, channel("Thorax"))
    path.write_bytes(path.read_bytes()[:-205])
    recording, block = read(path)
    assert len(block) == 490
    assert "49 of its 60 records" in recording.notes[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_beats_are_found_in_an_ecg_of_either_sign_and_not_in_noise(tmp_path, sign):
    script = Script(1).at(0, "supine")
    ecg = reference(script, 340, offset_s=-40)[0]
    edf = EdfFile(written(tmp_path, channel("ECG", sign * ecg.values.astype(float), ecg.rate_hz)))
    beats_s = ecg_beats(edf, edf.channels[0]) - 40
    assert beats_s.min() > -2
    true_s = script.beats(5, 295)
    inside = (beats_s > true_s[0] - 0.1) & (beats_s < true_s[-1] + 0.1)
    np.testing.assert_allclose(beats_s[inside], true_s, atol=0.004)


def test_an_ecg_is_preferred_to_an_oximeter_s_pulse(tmp_path):
    ecg = reference(Script(1).at(0, "supine"), 60)[0].values.astype(float)
    path = written(tmp_path, channel("Pulse", 60 + WAVE), channel("Flow"), channel("EKG", ecg, 250))
    assert open_input(path)[0].sensors == {GivenBeats, GivenBreathing}
    assert read(path, columns=("Pulse",))[0].sensors == {GivenHeartRate}


@settings(max_examples=300)
@given(
    edits=st.lists(
        st.tuples(
            st.sampled_from([0, 168, 176, 184, 192, 236, 244, 252, *range(256, 800, 8)]),
            st.sampled_from(
                [b"0", b"-1", b"nan", b"1e300", b"1e-300", b"99999999", b"\xff", b"EDF+D"]
            ),
        ),
        max_size=3,
    ),
    size=st.integers(0, 3000),
)
@pytest.mark.filterwarnings("error")
def test_a_damaged_file_gives_rising_times_or_a_sentence(tmp_path, edits, size):
    path = written(tmp_path, channel("Thorax"), data_record_duration=20, annotations=[])
    data = bytearray(path.read_bytes())
    for place, new in edits:
        width = 4 if place == 252 else 8
        data[place : place + width] = new.ljust(width)[:width]
    path.write_bytes(data[: 3000 - size])
    try:
        block = read(path)[1]
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert block is None or (np.diff(block.times_s) > 0).all()


@pytest.mark.parametrize(
    "resaved",
    [lambda data: data.replace(b"\n", b"\r\n"), lambda data: data.decode("latin1").encode()],
)
def test_a_file_that_was_handled_as_text_is_refused(tmp_path, resaved):
    path = written(tmp_path, channel("Thorax", np.sin(np.arange(6000) / 7), 100))
    path.write_bytes(resaved(path.read_bytes()))
    assert "as text" in refusal(path)


def test_records_that_the_header_does_not_count_get_a_note(tmp_path):
    path = written(tmp_path, channel("Thorax"))
    path.write_bytes(path.read_bytes() + bytes(60))
    assert "holds 63 records, and only the 60" in read(path)[0].notes[0]
