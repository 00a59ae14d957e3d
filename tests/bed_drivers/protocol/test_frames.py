import tracemalloc
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bed_drivers.protocol.frames import Frame, FrameDecoder, counter_step_us, encode
from bed_drivers.protocol.payloads import Content, describe, read_layout
from bed_drivers.protocol.text import TextDecoder

byte, word = st.integers(0, 255), st.integers(0, 2**32 - 1)
awkward = st.lists(st.sampled_from(b"\xc0\xdb\xdc\xdd\x00a"), max_size=30).map(bytes)
frames = st.builds(
    Frame, st.just(1), byte, byte, byte, st.integers(0, 65535), word, word, word, awkward
)


@given(st.lists(st.tuples(awkward | st.binary(max_size=40), frames), max_size=6), st.data())
def test_any_cut_of_a_stream_with_garbage_gives_the_frames_sent(parts, data):
    stream = b"".join(garbage + encode(frame) for garbage, frame in parts)
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)), max_size=8)))
    whole, pieces = FrameDecoder(), FrameDecoder()
    spans = zip([0, *cuts], [*cuts, None], strict=True)
    found = [frame for start, stop in spans for frame in pieces.feed(stream[start:stop])]
    assert found == whole.feed(stream) == [frame for _, frame in parts]
    assert pieces.bad_frames == whole.bad_frames


def test_every_flipped_bit_and_every_cut_costs_that_frame_alone():
    hit, spared = (Frame(1, 1, 0, 0, number, 7, 8, 9, b"\xc0\xdb 12") for number in (1, 2))
    data = encode(hit)
    damaged = [data[:stop] for stop in range(2, len(data) - 1)]
    for bit in range(8 * len(data)):
        damaged.append((int.from_bytes(data) ^ 1 << bit).to_bytes(len(data)))
    for wrong in damaged:
        decoder = FrameDecoder()
        assert decoder.feed(wrong + encode(spared)) == [spared]
        assert decoder.bad_frames


def test_the_bytes_of_version_1_are_as_documented():
    body = bytes.fromhex("01 04 00 07 0201 4d3c2b1a 10000000 20000000  80f0fa02 01 01 0000  ac0d")
    (frame,) = FrameDecoder().feed(
        b"\xc0" + body + zlib.crc32(body).to_bytes(4, "little") + b"\xc0"
    )
    assert frame[:-1] == (1, Content.SOUND, 0, 7, 0x0102, 0x1A2B3C4D, 16, 32)
    layout = read_layout(frame.content, frame.payload[:8])
    assert layout.period_s == 0.05
    assert layout.unpack(frame.payload[8:]).item() == pytest.approx(35.0)


def test_the_counter_is_followed_across_its_wrap():
    assert counter_step_us(2**32 - 5, 10) == 15
    assert counter_step_us(10, 2**32 - 5) == -15


@pytest.mark.parametrize("make", [FrameDecoder, lambda: TextDecoder(195)])
def test_no_stream_grows_a_decoders_memory(make):
    decoder, rng = make(), np.random.default_rng(0)
    tracemalloc.start()
    for chunk in [b"1" * 65536] * 60 + [rng.bytes(65536) for _ in range(20)]:
        assert decoder.feed(chunk) == []
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 3_000_000


@pytest.mark.parametrize(
    ("content", "shape", "detail", "values"),
    [
        (Content.MAT, (1, 3), 16, [0, 65534, np.nan]),
        (Content.MAT, (3, 3), 1, [1, 0, 0, 1, 1, 0, 1, 0, 1]),
        (Content.ACCELERATION, (1, 3), 1000, [-9.80665, 0, np.nan]),
        (Content.ROOM, (1, 3), 0, [-5.25, 0.4567, 54612.5]),
    ],
)
def test_samples_survive_the_wire(content, shape, detail, values):
    layout = read_layout(content, describe(8, *shape, detail))
    sent = np.array([values] * 2, np.float32).reshape(2, *shape)
    np.testing.assert_allclose(layout.unpack(layout.pack(sent)), sent, rtol=1e-6)
