"""Public files as their authors saved them."""

import edfio
import numpy as np
import pytest

from bed_common.results import Sleep
from bed_common.samples import GivenBeats, GivenBreathing, join
from bed_recording.edf.reader import EdfFile
from bed_recording.hypnograms.reader import read_hypnogram
from bed_recording.inputs import InputOptions, open_input
from support.files import read


@pytest.fixture
def files(shared_data):
    return shared_data / "files"


def test_the_fibre_mat_is_read_without_the_oximeter_beside_it(files):
    recording, block = read(files / "fibre_mat.csv", signal="strip")
    expected = np.loadtxt(files / "fibre_mat.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(block.values, expected[:, 1:2])
    np.testing.assert_allclose(block.times_s, np.arange(len(expected)) / 50)
    assert recording.to_epoch_s == 1473817327.008
    assert np.median(read(files / "fibre_mat.csv", signal="heart-rate")[1].values) == 101


def test_the_strip_s_log_is_read_below_its_titles(files):
    block = read(files / "fsr_strip_log.txt", signal="strip", rate_hz=172.13)[1]
    expected = np.loadtxt(files / "fsr_strip_log.txt", np.float32, skiprows=6)
    np.testing.assert_array_equal(block.values[:, 0], expected)
    assert block.times_s[-1] == pytest.approx((len(expected) - 1) / 172.13)


def test_the_mat_is_read_without_its_corrupt_first_frames(files):
    path = files / "mat_64x32_right_side.txt"
    block = read(path, shape=(64, 32), size_m=(1.63, 0.81), rate_hz=1, mirror=True)[1]
    np.testing.assert_array_equal(block.values, np.loadtxt(path).reshape(-1, 64, 32)[2:, :, ::-1])
    assert block.times_s[0] == 2


def test_the_sleep_edf_hypnogram_holds_its_known_sleep(files):
    stages = read(files / "sleep_edf_hypnogram.edf")[0].hypnogram.stages
    assert np.isin(stages, (Sleep.NREM, Sleep.REM)).sum() / 2 == 326.5


@pytest.mark.parametrize("name", ["sleep_edf_5min.edf", "sleep_edf_5min.bdf"])
def test_mixed_rates_are_read_alike_from_edf_and_bdf(files, name):
    edf, expected = EdfFile(files / name), edfio.read_edf(files / "sleep_edf_5min.edf")
    for channel, signal in zip(edf.channels, expected.signals, strict=True):
        assert (channel.label, channel.rate_hz) == (signal.label, signal.sampling_frequency)
        np.testing.assert_allclose(edf.read(channel).values, signal.data, atol=0.01)
    assert read(files / name)[0].notes == ["Read as breathing: 'Resp oro-nasal'."]


def test_the_polysomnogram_gives_breathing_and_beats(files):
    blocks = list(open_input(files / "psg_ecg_resp_15min.edf")[0].blocks())
    chest, beats = (join([b for b in blocks if type(b) is t]) for t in (GivenBreathing, GivenBeats))
    expected = edfio.read_edf(files / "psg_ecg_resp_15min.edf").get_signal("Resp chest").data
    np.testing.assert_allclose(chest.values, expected, atol=0.01)
    intervals_s = np.diff(beats.times_s)
    assert intervals_s.sum() > 895
    assert intervals_s.max() < 1.3
    assert np.mean(intervals_s > 0.65) > 0.99  # the lead is inverted, and jolted once


def test_the_oximeter_s_two_gaps_stay_gaps(files):
    block = read(files / "oximeter_discontinuous.edf")[1]
    assert block.times_s[1:][np.diff(block.times_s) > 600].tolist() == [5631, 13656]
    assert np.median(block.values) == 73


def test_noxturnal_s_stages_are_parted_from_its_events(files):
    scoring = read_hypnogram(files / "noxturnal_events.csv", InputOptions(timezone="UTC"))
    counts = np.bincount(scoring.hypnogram.stages)
    assert counts[[Sleep.WAKE, Sleep.NREM, Sleep.REM]].tolist() == [213, 66 + 466 + 364, 249]
    assert [event.kind for event in scoring.events] == ["arousal"] * 22
    assert scoring.start_epoch_s == 1452897000  # 15 January 2016, 22:30
