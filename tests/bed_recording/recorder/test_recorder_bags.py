"""The contract of recording, on each back end that is present, on a clock of the test's own."""

import math
import os
import shutil
import subprocess
import time

import numpy as np
import pytest
from mcap.reader import make_reader

from bed_common import topics
from bed_common.errors import InputError
from bed_common.health import Level
from bed_common.results import Alert, HeartRate, Hypnogram, Monitoring
from bed_recording.bags import schemas
from bed_recording.bags.beds import read_samples
from bed_recording.bags.reader import Bag
from bed_recording.nodes import rosbag2
from bed_recording.recorder import history, nightly_bags, recorder
from bed_recording.settings import RecorderSettings
from support.bags import BACKENDS, EVENING_S, frames, read_with_rosbags

NIGHT, DAY_S = "2026-03-10", 86_400


class Run:
    """One run of a recorder for the bed `a`."""

    def __init__(self, folder, now_s=EVENING_S, **settings):
        self.now_s, self.warnings, self.bags = now_s, [], folder / "bags" / "a"
        self.recorder = recorder.Recorder(
            RecorderSettings(data_dir=str(folder), **{"timezone": "UTC", **settings}),
            ["a"],
            lambda: round(self.now_s * 1e9),
            self.warnings.append,
        )

    def hear(self, sample):
        topic = topics.BY_SAMPLE[type(sample)]
        for stamp_ns, data in schemas.encode(sample, "a", topic):
            self.now_s = stamp_ns / 1e9
            self.recorder.listener("a", topic)(data)
        if isinstance(sample, Monitoring):
            self.recorder.monitoring("a", sample)

    def rates(self, *offsets_s):
        for offset_s in offsets_s:
            self.hear(HeartRate(time_s=EVENING_S + offset_s, span_s=5))

    @property
    def health(self):
        return self.recorder.health("a")

    def settle(self):
        until(lambda: self.health.values["unwritten"] == 0)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.recorder.close(allowed_s=60)


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def offsets(bag):
    return [it.time_s - EVENING_S for it in read_samples(Bag(bag), "a", [topics.HEART_RATE])]


def is_packed(file):
    with file.open("rb") as stream:
        summary = make_reader(stream).get_summary()
    return bool(summary) and {chunk.compression for chunk in summary.chunk_indexes} == {"zstd"}


@pytest.fixture(autouse=True)
def quick_flushes(monkeypatch):
    monkeypatch.setattr(recorder, "FLUSH_S", 0.02)


@pytest.mark.parametrize("backend", BACKENDS)
def test_restarts_add_to_the_one_compressed_bag_of_the_night(tmp_path, backend):
    for start_s, used in [(0, backend), (10, "builtin"), (20, backend)]:
        with Run(tmp_path, backend=used) as run:
            run.hear(frames(EVENING_S + start_s, 2))
            run.rates(start_s + 3)
    (bag,) = run.bags.iterdir()
    assert sorted(path.name for path in bag.iterdir()) == [
        *(f"{NIGHT}_{number}.mcap" for number in range(3)),
        "metadata.yaml",
    ]
    assert all(map(is_packed, bag.glob("*.mcap")))
    assert len(read_with_rosbags(bag)["/a/pressure"]) == 48
    assert offsets(bag) == [3, 13, 23]
    assert not run.warnings


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_new_bag_starts_at_noon_in_the_facility(tmp_path, backend):
    noon_in_rome_s = 14 * 3600
    with Run(tmp_path, backend=backend, timezone="Europe/Rome") as run:
        run.rates(noon_in_rome_s - 1, noon_in_rome_s)
    assert offsets(run.bags / NIGHT) == [noon_in_rome_s - 1]
    assert offsets(run.bags / "2026-03-11") == [noon_in_rome_s]


def test_a_clock_set_back_and_a_full_file_lose_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(nightly_bags, "APPENDS_PER_FILE", 2)
    with Run(tmp_path) as run:
        for offset_s in (100, 101, 102, 50, 49.5):
            run.rates(offset_s)
            run.settle()
    assert offsets(run.bags / NIGHT) == [100, 101, 102, 50, 49.5]
    assert len(list(run.bags.glob("*/*.mcap"))) == 3


def test_what_comes_before_the_simulated_clock_is_filed_under_the_true_night(tmp_path):
    early = [
        Monitoring(time_s=0.0, paused=False),
        Monitoring(time_s=EVENING_S - 9 * DAY_S, paused=False),
        HeartRate(time_s=2.5, span_s=5),
    ]
    with Run(tmp_path, now_s=0) as run:
        for sample in early:
            topic = topics.BY_SAMPLE[type(sample)]
            run.recorder.listener("a", topic)(schemas.encode(sample, "a", topic)[0][1])
        run.rates(1)
    assert [bag.name for bag in run.bags.iterdir()] == [NIGHT]
    found = read_with_rosbags(run.bags / NIGHT)
    assert (len(found["/a/monitoring"]), len(found["/a/heart_rate"])) == (2, 2)


def test_other_readers_open_a_bag_while_it_is_being_recorded(tmp_path):
    with Run(tmp_path) as run:
        run.rates(1, 2)
        until((run.bags / NIGHT / "metadata.yaml").exists)
        run.rates(3)
        run.settle()
        assert len(read_with_rosbags(run.bags / NIGHT)["/a/heart_rate"]) == 3


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("tail", [b"", bytes(4096), b"\x06" + b"\x7f" * 60], ids=len)
def test_the_next_start_repairs_what_a_power_cut_left(tmp_path, backend, tail):
    with Run(tmp_path / "before", backend=backend) as run:
        for offset_s in (1, 2, 3):
            run.rates(offset_s)
            run.settle()
        live = (run.bags / NIGHT / f"{NIGHT}_0.mcap").read_bytes()
    bag = tmp_path / "bags" / "a" / NIGHT
    bag.mkdir(parents=True)
    (bag / f"{NIGHT}_0.mcap").write_bytes(live[:-70] + tail)
    (bag / f"{NIGHT}_1.mcap").write_bytes(bytes(len(tail)))
    with Run(tmp_path, now_s=EVENING_S + 5 * DAY_S, backend=backend):
        pass
    assert [is_packed(file) for file in bag.glob("*.mcap")] == [True]
    assert offsets(bag)[:2] == [1, 2]
    assert len(read_with_rosbags(bag)["/a/heart_rate"]) == len(offsets(bag))


def test_a_bag_that_the_real_recorder_left_torn_is_repaired(shared_data, tmp_path):
    bag = tmp_path / "bags" / "a" / NIGHT
    bag.mkdir(parents=True)
    shutil.copyfile(shared_data / "bags/mcap_killed/mcap_killed_0.mcap", bag / "torn_0.mcap")
    with Run(tmp_path):
        pass
    counts = {topic: len(messages) for topic, messages in read_with_rosbags(bag).items()}
    assert counts == {"/imu": 450, "/temperature": 45}


def test_a_file_damaged_in_the_middle_is_kept_beside_its_repair(tmp_path):
    with Run(tmp_path / "before") as run:
        run.rates(1)
        run.settle()
        file = run.bags / NIGHT / f"{NIGHT}_0.mcap"
        second_chunk_at = file.stat().st_size - 50
        run.hear(frames(EVENING_S + 2, 60))
        run.settle()
        data = bytearray(file.read_bytes())
    data[second_chunk_at : second_chunk_at + 9] = bytes(9)
    bag = tmp_path / "bags" / "a" / NIGHT
    bag.mkdir(parents=True)
    (bag / file.name).write_bytes(data)
    with Run(tmp_path):
        pass
    assert offsets(bag) == [1]
    assert (bag / f"{file.name}.damaged").read_bytes() == data


@pytest.fixture
def small_disk(tmp_path):
    mount = ["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", tmp_path]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("a small file system cannot be mounted without root")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


@pytest.mark.parametrize(("backend", "reserve"), [("builtin", 0), ("builtin", 1), (None, 1)])
def test_a_full_disk_is_reported_and_recording_resumes_with_nothing_lost(
    small_disk, monkeypatch, backend, reserve
):
    if backend is None and not rosbag2.is_installed():
        pytest.skip("rosbag2_py is not installed")
    monkeypatch.setattr(recorder, "RESERVE_BYTES", reserve * recorder.RESERVE_BYTES)
    with Run(small_disk, backend=backend or "rosbag2") as run:
        run.rates(1)
        run.settle()
        assert (run.health.level, run.health.values["disk"]) == (Level.WARN, "low")
        with pytest.raises(OSError, match="No space"):
            (small_disk / "film").write_bytes(bytes(5_000_000))
        if reserve:
            until(lambda: run.health.level == Level.ERROR)
        run.hear(frames(EVENING_S + 2, 10))
        until(lambda: run.health.values["disk"] == "full")
        assert run.health.summary.startswith("not recording: the disk is full; free some space")
        assert offsets(run.bags / NIGHT) == [1]
        (small_disk / "film").unlink()
        run.settle()
        until(lambda: run.health.level == Level.WARN)
    assert len(read_with_rosbags(run.bags / NIGHT)["/a/pressure"]) == 80


def test_a_folder_that_cannot_be_used_is_reported_until_it_can(tmp_path):
    (tmp_path / "bags").write_text("in the way")
    with Run(tmp_path, low_space_gb=0.0) as run:
        run.rates(1)
        until(lambda: run.health.level == Level.ERROR)
        assert str(run.bags) in run.health.summary
        (tmp_path / "bags").unlink()
        until(lambda: run.health.level == Level.OK)
    assert offsets(run.bags / NIGHT) == [1]


def test_recording_goes_on_after_someone_deletes_the_open_bag(tmp_path):
    with Run(tmp_path) as run:
        run.rates(1)
        until((run.bags / NIGHT / "metadata.yaml").exists)
        run.bags.rename(tmp_path / "bin")
        run.rates(2)
    assert offsets(run.bags / NIGHT) == [2]


def test_a_second_recorder_leaves_the_first_ones_bag_alone(tmp_path):
    with Run(tmp_path) as first:
        first.rates(1)
        first.settle()
        with Run(tmp_path, now_s=EVENING_S + 9 * DAY_S, keep_days=1) as second:
            second.rates(9 * DAY_S)
            until(lambda: "another recorder is writing" in second.health.summary)
        first.rates(2)
    assert os.listdir(first.bags) == [NIGHT]
    assert offsets(first.bags / NIGHT) == [1, 2]


@pytest.mark.parametrize(
    ("keep_days", "kept"), [(0, [10, 11, 12]), (2, [10, 12]), (3, [10, 11, 12])]
)
def test_old_nights_are_deleted_only_when_asked(tmp_path, keep_days, kept):
    with Run(tmp_path) as run:
        run.rates(0, DAY_S, 2 * DAY_S)
    (run.bags / NIGHT / "psg.edf").write_text("not the recorder's")
    with Run(tmp_path, now_s=EVENING_S + 4 * DAY_S, keep_days=keep_days):
        pass
    assert sorted(os.listdir(run.bags)) == [f"2026-03-{day}" for day in kept]
    assert (os.listdir(run.bags / NIGHT) == ["psg.edf"]) == (keep_days > 0)


def pause(offset_s, note, until_s=math.nan):
    return Monitoring(time_s=EVENING_S + offset_s, paused=True, note=note, until_s=until_s)


def test_a_pause_for_privacy_hides_signals_also_across_a_restart(tmp_path):
    with Run(tmp_path, low_space_gb=0.0) as run:
        run.hear(pause(0, "care"))
        run.rates(1)
        run.hear(pause(2, "Privacy"))
        run.rates(3)
        run.hear(Alert(time_s=EVENING_S + 4, alert_id="1", kind="disk", text="", raised_s=0))
        assert "privacy" in run.health.summary
    with Run(tmp_path, now_s=EVENING_S + 5) as run:
        run.rates(5)
        run.hear(Monitoring(time_s=EVENING_S + 6, paused=False))
        run.rates(7)
        (_, late), *_ = schemas.encode(
            HeartRate(time_s=EVENING_S + 5.5, span_s=5), "a", topics.HEART_RATE
        )
        run.recorder.listener("a", topics.HEART_RATE)(late)
    assert offsets(run.bags / NIGHT) == [1, 7]
    topics_held = Bag(run.bags / NIGHT).topics
    assert (topics_held["/a/alerts"].count, topics_held["/a/monitoring"].count) == (1, 3)
    assert os.listdir(run.bags) == [NIGHT]


def test_a_later_hypnogram_holds_no_stage_of_the_pauses_for_privacy(tmp_path):
    stages, qualities = np.full(6, 2, np.uint8), np.ones(6, np.float32)
    revised = Hypnogram(time_s=EVENING_S, stages=stages, qualities=qualities)
    with Run(tmp_path) as run:
        run.hear(pause(30, "privacy", until_s=EVENING_S + 60))
        run.hear(pause(120, "privacy", until_s=EVENING_S + 150))
        run.rates(400)
        ((_, data),) = schemas.encode(revised, "a", topics.HYPNOGRAM)
        run.recorder.listener("a", topics.HYPNOGRAM)(data)
    (kept,) = read_with_rosbags(run.bags / NIGHT)["/a/hypnogram"]
    assert kept.stages.tolist() == [2, 0, 2, 2, 0, 2]


def test_ended_pauses_and_erasures_stay_out_of_hypnograms_after_a_restart(tmp_path):
    stages, qualities = np.full(6, 2, np.uint8), np.ones(6, np.float32)
    revised = Hypnogram(time_s=EVENING_S, stages=stages, qualities=qualities)
    with Run(tmp_path) as run:
        run.hear(pause(30, "privacy", until_s=EVENING_S + 60))
        run.rates(400)
        until(lambda: run.recorder.erase("a", EVENING_S + 120, EVENING_S + 150) == (True, ""))
    with Run(tmp_path) as run:
        run.rates(500)
        ((_, data),) = schemas.encode(revised, "a", topics.HYPNOGRAM)
        run.recorder.listener("a", topics.HYPNOGRAM)(data)
    (kept,) = read_with_rosbags(run.bags / NIGHT)["/a/hypnogram"]
    assert kept.stages.tolist() == [2, 0, 2, 2, 0, 2]
    with Run(tmp_path) as run:
        run.rates(2 * DAY_S)
    assert not list(tmp_path.rglob("*.json"))


def test_a_pause_ends_on_time_without_word_from_the_station(tmp_path):
    with Run(tmp_path) as run:
        run.hear(pause(0, "privacy", until_s=EVENING_S + 10))
        run.rates(9, 11)
    assert offsets(run.bags / NIGHT) == [11]


def test_history_comes_in_bounded_answers_that_leave_nothing_out(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "ANSWER_BYTES", 500)
    with Run(tmp_path) as run:
        run.rates(*range(20))
    with Run(tmp_path) as run:
        run.hear(frames(EVENING_S + 20, 1))
        run.rates(*range(DAY_S, DAY_S + 20))
        start_s, times_s, answers = EVENING_S + 5, set(), 0
        while start_s < run.now_s:
            answer = run.recorder.history("a", start_s, math.inf)
            assert {name for name, _, _ in answer.messages} == {"heart_rate"}
            assert sum(len(data) for _, _, data in answer.messages) < 600
            times_s |= {time_ns / 1e9 - EVENING_S for _, time_ns, _ in answer.messages}
            start_s, answers = answer.covered_until_ns / 1e9, answers + 1
        with pytest.raises(InputError, match="does not run forward"):
            run.recorder.history("a", math.nan, 0)
    assert times_s == {*range(5, 20), *range(DAY_S, DAY_S + 19)}
    assert answers > 3


def test_settings_that_cannot_work_are_refused_at_the_start(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="'Rome' is not an IANA name"):
        Run(tmp_path, timezone="Rome")
    monkeypatch.setattr(rosbag2, "is_installed", lambda: False)
    with pytest.raises(InputError, match="needs rosbag2_py"):
        Run(tmp_path, backend="rosbag2")


def test_one_stamp_a_year_ahead_begins_no_night_while_the_clock_is_unknown(tmp_path):
    with Run(tmp_path, now_s=0) as run:
        hear = run.recorder.listener("a", topics.HEART_RATE)
        for offset_s in (1, 2, 365 * DAY_S, 3):
            rate = HeartRate(time_s=EVENING_S + offset_s, span_s=5)
            hear(schemas.encode(rate, "a", topics.HEART_RATE)[0][1])
    assert [bag.name for bag in run.bags.iterdir()] == [NIGHT]
    assert len(read_with_rosbags(run.bags / NIGHT)["/a/heart_rate"]) == 4


def test_a_clock_that_leaps_a_year_ahead_deletes_no_night(tmp_path):
    with Run(tmp_path, keep_days=30) as run:
        for offset_s in (1, 2, 365 * DAY_S, 365 * DAY_S + 1):
            run.rates(offset_s)
            run.settle()
    assert offsets(run.bags / NIGHT) == [1, 2]


@pytest.mark.parametrize("reserve_share", [0.0, 1.0])
def test_a_nearly_full_disk_does_not_hide_another_error(tmp_path, monkeypatch, reserve_share):
    monkeypatch.setattr(recorder, "RESERVE_BYTES", math.inf)
    monkeypatch.setattr(recorder, "RESERVE_SHARE", reserve_share)
    (tmp_path / "bags").write_text("in the way")
    with Run(tmp_path, low_space_gb=1e9) as run:
        until(lambda: run.health.level == Level.ERROR)
        assert "Not a directory" in run.health.summary
        assert run.health.values["disk"] == "ok"


def test_a_span_is_erased_from_the_open_bag_with_its_late_results(tmp_path):
    with Run(tmp_path) as run:
        run.rates(1, 100, 101, 200)
        until(lambda: run.recorder.erase("a", EVENING_S + 50, EVENING_S + 150) == (True, ""))
        assert offsets(run.bags / NIGHT) == [1, 200]
        late = schemas.encode(HeartRate(time_s=EVENING_S + 149, span_s=5), "a", topics.HEART_RATE)
        run.recorder.listener("a", topics.HEART_RATE)(late[0][1])
        run.rates(201)
    assert offsets(run.bags / NIGHT) == [1, 200, 201]


def test_a_later_hypnogram_does_not_bring_an_erased_span_back(tmp_path):
    stages, qualities = np.full(6, 2, np.uint8), np.ones(6, np.float32)
    revised = Hypnogram(time_s=EVENING_S, stages=stages, qualities=qualities)
    with Run(tmp_path) as run:
        run.rates(1, 200)
        until(lambda: run.recorder.erase("a", EVENING_S + 60, EVENING_S + 120) == (True, ""))
        ((_, data),) = schemas.encode(revised, "a", topics.HYPNOGRAM)
        run.recorder.listener("a", topics.HYPNOGRAM)(data)
    (kept,) = read_with_rosbags(run.bags / NIGHT)["/a/hypnogram"]
    assert kept.stages.tolist() == [2, 2, 0, 0, 2, 2]


def test_a_failed_erasure_says_why_and_is_tried_again(tmp_path):
    span = "a", EVENING_S, EVENING_S + 50
    with Run(tmp_path) as first:
        first.rates(1, 100)
        first.settle()
        second = Run(tmp_path)
        second.recorder.remove("a")
        until(lambda: "another recorder" in second.recorder.erase(*span)[1])
    with second:
        until(lambda: second.recorder.erase(*span)[0])
    assert offsets(first.bags / NIGHT) == [100]
