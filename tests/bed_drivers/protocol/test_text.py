import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bed_drivers.protocol.text import TextDecoder


def decode(*pieces, cells=3):
    decoder = TextDecoder(cells)
    decoder.note_quiet()
    lines = [line.values.tobytes() for piece in pieces for line in decoder.feed(piece)]
    return lines, decoder.skipped_lines


@pytest.mark.parametrize(
    "line",
    [
        b"1,20,300\n",
        b"1\t20\t300\t\r\n",
        b"  1   20  300 \r",
        b"1, 20, 300,\r\n",
        b"1;20;300\n",
        b"1.0 +20.00 3e2\n\n",
    ],
)
def test_the_usual_separators_and_line_ends_give_the_same_frame(line):
    assert decode(line * 2) == ([np.float32([1, 20, 300]).tobytes()] * 2, 0)


@pytest.mark.parametrize(
    "line",
    [
        b"Mat v1.2 ready",
        b"1,2",
        b"1,2,3,4",
        b"1,,2,3",
        b"1,2,3Booting",
        b"1,2,\xff3",
        b"1,2,1e99",
        b"1,2,1_0",
        b"1,5;2,5",
        b"1,2,3-4",
    ],
)
def test_banners_and_damaged_lines_are_counted_and_skipped(line):
    assert decode(line + b"\n4,5,6\n") == ([np.float32([4, 5, 6]).tobytes()], 1)


def test_the_line_that_was_under_way_when_the_port_opened_is_not_trusted():
    decoder = TextDecoder(3)
    assert [line.values.tolist() for line in decoder.feed(b"23,4,5\n123,4,5\n")] == [[123, 4, 5]]


@given(
    st.lists(
        st.sampled_from([b"1", b"2,3,4", b",", b"\r", b"\n", b" ", b"e", b"nan"]) | st.binary()
    ),
    st.data(),
)
def test_any_cut_of_any_bytes_gives_the_same_frames(parts, data):
    stream = b"".join(parts) + b"\n7,8,9\n"
    cuts = sorted(data.draw(st.lists(st.integers(0, len(stream)), max_size=8)))
    pieces = [stream[start:stop] for start, stop in zip([0, *cuts], [*cuts, None], strict=True)]
    assert decode(*pieces) == decode(stream)
    assert decode(stream)[0][-1] == np.float32([7, 8, 9]).tobytes()
