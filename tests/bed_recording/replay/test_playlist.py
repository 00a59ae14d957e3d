"""What a replay publishes: the bag's topics, and the reference on the bed's clock."""

from dataclasses import replace

import numpy as np
import pytest

from bed_common import topics
from bed_common.convert import from_message
from bed_common.errors import InputError
from bed_common.results import HeartRate, Monitoring, Sleep
from bed_recording.bags import schemas
from bed_recording.bags.mcap_writer import PackedMcap
from bed_recording.bags.reader import Bag
from bed_recording.bags.writer import BagWriter
from bed_recording.replay.playlist import Playlist
from bed_recording.settings import PlayerSettings, ReferenceSettings
from support.bags import EVENING_S, frames, write_bag, write_polysomnogram


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    results = [
        HeartRate(time_s=EVENING_S + 5, span_s=5),
        Monitoring(time_s=EVENING_S, paused=False),
    ]
    return write_bag(tmp_path_factory.mktemp("bags") / "night", [frames(EVENING_S, 100), *results])


def referenced(bag, **reference):
    given = {name: str(it) if hasattr(it, "name") else it for name, it in reference.items()}
    return Playlist(PlayerSettings(bag=str(bag), reference=ReferenceSettings(**given)))


def played(playlist, name, offset_s=0.0):
    """Return when each message of a topic is due, in s after the start, and its sample."""
    name, found = f"/bed_1/{name}", []
    topic = playlist.topics[name]
    for path, time_ns, data in playlist.messages(playlist.place_ns(offset_s), name.__eq__):
        if path == name:
            message = schemas.decode(schemas.topic_info("bed_1", topic), data)
            found.append((time_ns / 1e9 - EVENING_S, from_message(topic.sample, message)))
    return found


def rewritten(bag, path, shift_ns=0, definition=str):
    source, name, file = Bag(bag), "/bed_1/pressure", PackedMcap(path)
    file.add_topic(
        replace(source.topics[name], definition=definition(source.topics[name].definition))
    )
    for _, time_ns, data in source.messages([name]):
        file.write(name, time_ns + shift_ns, data)
    file.close()
    return str(path)


@pytest.mark.parametrize(
    ("asked", "names"),
    [
        ({}, {"pressure"}),
        ({"recorded_results": True}, {"pressure", "heart_rate"}),
        ({"recorded_alerts": True}, {"pressure", "monitoring"}),
    ],
)
def test_recorded_results_are_played_only_when_asked(bag, asked, names):
    playlist = Playlist(PlayerSettings(bag=str(bag), **asked))
    found = {name for name, _, _ in playlist.messages(playlist.start_ns, bool)}
    assert found == set(playlist.topics) == {f"/bed_1/{name}" for name in names}


def test_all_beds_play_but_a_reference_belongs_to_one(tmp_path):
    with BagWriter(tmp_path / "ward") as writer:
        for bed in "ab":
            writer.write(bed, frames(EVENING_S, 2))
    settings = PlayerSettings(bag=str(tmp_path / "ward"))
    assert set(Playlist(settings).topics) == {"/a/pressure", "/b/pressure"}
    assert set(Playlist(replace(settings, bed="b")).topics) == {"/b/pressure"}
    with pytest.raises(InputError, match="several beds; give --bed with one of a, b"):
        referenced(tmp_path / "ward", psg="any.edf")


def test_a_bag_recorded_by_another_clock_plays_on_that_of_its_stamps(bag, tmp_path):
    playlist = Playlist(PlayerSettings(bag=rewritten(bag, tmp_path / "a.mcap", 10**15)))
    due_s, frame = played(playlist, "pressure", 40)[0]
    assert (due_s, frame.times_s[0]) == (pytest.approx(40), EVENING_S + 40)


def test_messages_with_other_fields_are_refused_and_comments_do_not_matter(bag, tmp_path):
    same = rewritten(bag, tmp_path / "a.mcap", definition=lambda text: f"# Older words.\n{text}")
    assert topics.PRESSURE in Playlist(PlayerSettings(bag=same)).topics.values()
    other = rewritten(bag, tmp_path / "b.mcap", definition=lambda it: it.replace("uint16", "int16"))
    with pytest.raises(InputError, match="/bed_1/pressure have other fields"):
        Playlist(PlayerSettings(bag=other))


@pytest.mark.parametrize(("offset_s", "start_s"), [(12.34, 0), (-20.5, 0), (-20.5, 47.3)])
def test_each_reference_sample_comes_once_at_its_time_on_the_bed(bag, tmp_path, offset_s, start_s):
    psg = write_polysomnogram(tmp_path / "psg.edf", 150)
    playlist = referenced(bag, psg=psg, offset_s=offset_s, drift_ppm=10_000.0)
    due_s, blocks = zip(*played(playlist, "reference/ecg_ii", start_s), strict=True)
    times_s = np.concatenate([block.times_s for block in blocks]) - EVENING_S
    own_s = np.concatenate([block.values for block in blocks])
    assert times_s == pytest.approx(offset_s + 1.01 * own_s, abs=0.003)
    assert np.diff(times_s) == pytest.approx(1.01 / 50, abs=1e-5)
    assert times_s[[0, -1]] == pytest.approx([max(offset_s, start_s), 99.875], abs=0.021)
    assert due_s == pytest.approx([block.times_s[-1] - EVENING_S for block in blocks], abs=1e-5)
    assert (blocks[0].label, blocks[0].unit) == ("ECG II", "mV")


def test_any_label_gives_a_topic_of_its_own_and_only_heard_ones_are_read(bag, tmp_path):
    labels = ["EEG C3-A2", "EEG C3/A2", "1st belt", "%", "Hypnogram"]
    playlist = referenced(bag, psg=write_polysomnogram(tmp_path / "psg.edf", 5, labels))
    assert [name.removeprefix("/bed_1/reference/") for name in playlist.topics][1:] == [
        *("eeg_c3_a2", "eeg_c3_a2_2", "channel_1st_belt", "channel", "hypnogram_2")
    ]
    unheard = playlist.messages(playlist.start_ns, lambda _: False)
    assert {name for name, _, _ in unheard} == {"/bed_1/pressure"}


def test_scored_stages_come_as_their_epochs_start_and_as_a_whole(bag, tmp_path):
    (tmp_path / "stages.txt").write_text("W\nN2\nREM\nN3\nW\nW\n")
    playlist = referenced(bag, hypnogram=tmp_path / "stages.txt", offset_s=-10.0)
    stages = played(playlist, "reference/sleep_stage", 25)
    assert [(round(due_s), it.time_s - EVENING_S, it.stage) for due_s, it in stages] == [
        *((25, 20, Sleep.NREM), (50, 50, Sleep.REM), (80, 80, Sleep.NREM))
    ]
    ((_, whole),) = played(playlist, "reference/hypnogram")
    assert (whole.time_s - EVENING_S, len(whole.stages), whole.stages[2]) == (-10, 6, Sleep.REM)


def test_a_reference_beside_the_recording_is_refused(bag, tmp_path):
    with pytest.raises(InputError, match="no time in common"):
        referenced(bag, psg=write_polysomnogram(tmp_path / "psg.edf", 5), offset_s=200.0)
