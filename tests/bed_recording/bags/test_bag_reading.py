"""The contract of reading, on each back end that is present."""

import shutil

import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer
from rosbags.rosbag2 import CompressionFormat, CompressionMode
from rosbags.rosbag2 import Writer as RosbagsWriter

from bed_common.errors import InputError
from bed_recording.bags.beds import read_recordings
from bed_recording.bags.reader import Bag, is_bag
from support.bags import BACKENDS, EVENING_S, frames, shaking, write_bag

REAL_BAGS = {"mcap": 500, "sqlite3": 500, "mcap_zstd_fast": 500, "mcap_split": 500}
REAL_BAGS["mcap_killed"] = 450


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """Four minutes, one sensor after the other, so that chunks overlap in time."""
    samples = [frames(EVENING_S, 240), shaking(EVENING_S, 240)]
    return write_bag(tmp_path_factory.mktemp("bags") / "whole", samples)


@pytest.fixture
def copy(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "copy")


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("name", "count"), REAL_BAGS.items())
def test_bags_of_the_real_recorder_give_every_whole_message(shared_data, backend, name, count):
    bag = Bag(shared_data / "bags" / name, backend)
    assert (bag.topics["/imu"].count, bag.topics["/temperature"].count) == (count, count // 10)
    imu = [bag.decode(topic, data) for topic, _, data in bag.messages(["/imu"])]
    assert [message.angular_velocity.x for message in imu] == list(range(count))
    assert bool(bag.notes) == (name == "mcap_killed")


def test_a_bag_of_another_robot_is_refused_by_naming_its_topics(shared_data):
    with pytest.raises(InputError, match=r"no samples of a bed.*/imu, /temperature"):
        read_recordings(shared_data / "bags" / "mcap")


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_span_comes_in_time_order_from_overlapping_chunks(whole, backend):
    bag = Bag(whole, backend)
    start_ns, end_ns = bag.start_ns + 100 * 10**9, bag.start_ns + 200 * 10**9
    times_ns = [time_ns for _, time_ns, _ in bag.messages(None, start_ns, end_ns)]
    assert times_ns == sorted(times_ns)
    assert (times_ns[0], len(times_ns)) == (start_ns, 900)
    assert list(bag.messages([])) == []


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("mode", [CompressionMode.FILE, CompressionMode.MESSAGE])
def test_bags_compressed_by_file_or_by_message_are_read(whole, tmp_path, backend, mode):
    source, name = Bag(whole), "/bed_1/accelerometers"
    topic, messages = source.topics[name], list(source.messages([name]))
    writer = RosbagsWriter(tmp_path / "packed", version=8)
    writer.set_compression(mode, CompressionFormat.ZSTD)
    with writer:
        described = {"msgdef": topic.definition, "rihs01": topic.type_hash}
        connection = writer.add_connection(name, topic.type_name, **described)
        for _, time_ns, data in messages:
            writer.write(connection, time_ns, data)
    assert list(Bag(tmp_path / "packed", backend).messages()) == messages


def rewrite(bag, path, **options):
    """Write the bag's pressure with the `mcap` library, and return its messages."""
    source, name = Bag(bag), "/bed_1/pressure"
    topic, messages = source.topics[name], list(source.messages([name]))
    writer = Writer(str(path), **options)
    writer.start("ros2")
    schema = writer.register_schema(topic.type_name, "ros2msg", topic.definition.encode())
    channel = writer.register_channel(name, "cdr", schema)
    for _, time_ns, data in messages:
        writer.add_message(channel, time_ns, data, time_ns)
    writer.finish()
    return messages


@pytest.mark.parametrize(
    "options", [{"use_chunking": False}, {"compression": CompressionType.LZ4}], ids=str
)
def test_files_without_chunks_or_in_lz4_are_read(whole, tmp_path, options):
    messages = rewrite(whole, tmp_path / "other.mcap", **options)
    assert list(Bag(tmp_path / "other.mcap").messages()) == messages


def test_a_message_outside_chunks_that_a_power_cut_ended_in_zeros_is_left_out(whole, tmp_path):
    file = tmp_path / "other.mcap"
    messages = rewrite(whole, file, use_chunking=False)
    content = file.read_bytes()
    file.write_bytes(content[: content.index(messages[9][2]) + 100] + bytes(4096))
    assert list(Bag(file).messages()) == messages[:9]


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_damaged_chunk_costs_only_its_own_messages_and_is_noted(whole, copy, backend):
    (file,) = copy.glob("*.mcap")
    with file.open("r+b") as stream:
        chunk = make_reader(stream).get_summary().chunk_indexes[1]
        stream.seek(chunk.chunk_start_offset + chunk.chunk_length // 2)
        stream.write(b"rot")
    bag, original = Bag(copy, backend), set(Bag(whole).messages())
    messages = list(bag.messages())
    assert set(messages) < original
    assert len(original) / 2 < len(messages) == len(set(messages))
    assert "is damaged at byte" in bag.notes[0]


@pytest.mark.parametrize("text", [None, b"", b"\xff\xfe\x00", b"a: [", b"[" * 5000, b"- 1"])
def test_a_bag_is_read_whatever_became_of_its_metadata(copy, text):
    (copy / "metadata.yaml").unlink()
    if text is not None:
        (copy / "metadata.yaml").write_bytes(text)
    assert Bag(copy).topics["/bed_1/pressure"].count == 1920


def test_a_missing_file_of_a_split_bag_is_noted(shared_data, tmp_path):
    skip = shutil.ignore_patterns("*_1.mcap")
    bag = Bag(shutil.copytree(shared_data / "bags" / "mcap_split", tmp_path / "b", ignore=skip))
    assert bag.topics["/imu"].count == 349
    assert bag.notes == ["The bag's file mcap_split_1.mcap is missing."]


def test_a_newer_format_is_refused(copy):
    text = (copy / "metadata.yaml").read_text()
    (copy / "metadata.yaml").write_text(text.replace("format: '1'", "format: '2'"))
    with pytest.raises(InputError, match=r"has format 2.*install a newer one"):
        Bag(copy)


def test_the_folder_above_a_bag_points_to_the_bag(copy):
    assert is_bag(copy) and is_bag(copy / "metadata.yaml") and not is_bag(copy.parent)
    with pytest.raises(InputError, match=f"not a bag; name one inside it, such as {copy}"):
        Bag(copy.parent)


@pytest.mark.parametrize("name", ["a.mcap", "a.db3", "a.mcap.zstd", "b.db3.zstd"])
def test_a_file_that_only_has_the_name_of_a_bag_is_refused(tmp_path, name):
    text = b"time,value\n" * 200
    (tmp_path / name).write_bytes(zstandard.compress(text) if name[0] == "b" else text)
    with pytest.raises(InputError, match=name.removesuffix(".zstd")):
        Bag(tmp_path / name)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    path = write_bag(tmp_path_factory.mktemp("bags") / "small", [frames(EVENING_S, 1)])
    (file,) = path.glob("*.mcap")
    return file, file.read_bytes(), set(Bag(path).messages())


@settings(max_examples=150)
@given(data=st.data())
def test_no_cut_or_changed_byte_gives_a_wrong_message_or_a_traceback(small, data):
    file, original, messages = small
    at = data.draw(st.integers(0, len(original) - 1))
    changed = original[:at] + data.draw(st.binary(min_size=1, max_size=1)) + original[at + 1 :]
    file.write_bytes(changed[: data.draw(st.sampled_from([at, len(original) - 5, None]))])
    try:
        assert set(Bag(file, "builtin").messages()) <= messages
        list(read_recordings(Bag(file, "builtin"))[0].blocks())
    except InputError as error:
        assert file.name in str(error)
