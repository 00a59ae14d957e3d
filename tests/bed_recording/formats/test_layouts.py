"""Text that programs lay out in ways of their own."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bed_common.errors import InputError
from bed_recording.inputs import InputOptions, open_input
from support.files import advised, read, refusal, saved, table

FRAMES = np.random.default_rng(0).integers(0, 200, (20, 4, 3))
MAT = {"shape": (4, 3), "size_m": (1.9, 0.9)}


def grids(above, separator=",", title="", frames=FRAMES):
    return title + "".join(
        above.format(n=n + 1, s=n / 4) + table(None, frame, separator)
        for n, frame in enumerate(frames)
    )


TEKSCAN = "DATA_TYPE MOVIE\nROWS 4\nCOLS 3\nSECONDS_PER_FRAME 0.25\nASCII_DATA @@\n"
GRIDS = {
    "tekscan": (grids("\nFrame {n}\n", title=TEKSCAN) + "@@\n", None),
    "blank lines": (grids("\n", "\t"), 4),
    "spaces": (grids("# frame\n", " "), 4),
    "stacked": (grids(""), 4),
    "stamped": (grids("FRAME;{n}\nTime;23:40:{s:06.3f}\nUnits;mmHg\n\n", ";"), None),
    "a number above each": (grids("{s}\n"), 4),
}


@pytest.mark.parametrize("form", GRIDS)
def test_a_grid_for_each_frame_is_a_mat(tmp_path, form):
    text, rate_hz = GRIDS[form]
    block = read(saved(tmp_path, text), rate_hz=rate_hz, **MAT)[1]
    np.testing.assert_array_equal(block.values, FRAMES)
    np.testing.assert_allclose(block.times_s, np.arange(20) / 4)


def test_grids_that_lie_across_the_bed_are_turned_as_advised(tmp_path):
    path = saved(tmp_path, grids("Frame {n}\n", frames=np.rot90(FRAMES, axes=(1, 2))))
    np.testing.assert_array_equal(advised(path, "--rotate 90", rate_hz=4, **MAT)[1].values, FRAMES)


def test_a_frame_that_lacks_a_row_is_refused_unless_it_is_the_last(tmp_path):
    lines = grids("Frame {n}\n").splitlines()
    path = saved(tmp_path, table(None, lines[:12] + lines[13:]))
    assert "line 15: the frame ends after 3" in refusal(path, rate_hz=4, **MAT)
    recording, block = read(saved(tmp_path, table(None, lines[:-1])), rate_hz=4, **MAT)
    assert (len(block), recording.notes) == (19, ["The last frame is cut short, and was left out."])


VALUES = np.random.default_rng(0).integers(400, 600, (300, 2))
LABELLED = {
    "one": "fsr:{a}",
    "stamped": "23:40:{s:06.3f} -> fsr:{a}",
    "commas": "left:{a},right:{b}",
    "tabs and stamps": "23:40:{s:06.3f} -> left:{a}\tright:{b}",
    "spaces": "Left: {a} Right: {b}",
    "a line each": ">left:{a}\n>right:{b}",
    "a time among them": "millis={ms}, Force reading = {a}",
    "beside a temperature": "fsr:{a} temp:21.5",
    "json": '{{"time_ms": {ms}, "fsr": {a}}}',
}


def labelled(form):
    rows = [form.format(a=a, b=b, s=n / 50, ms=20 * n) for n, (a, b) in enumerate(VALUES)]
    return table("Sensor ready", rows)


@pytest.mark.parametrize("form", LABELLED)
def test_labelled_values_are_columns(tmp_path, form):
    timed = "{s" in LABELLED[form] or "{ms" in LABELLED[form]
    path = saved(tmp_path, labelled(LABELLED[form]))
    recording, block = read(path, signal="strip", rate_hz=None if timed else 50)
    np.testing.assert_array_equal(block.values, VALUES[:, : 1 + ("{b" in LABELLED[form])])
    np.testing.assert_allclose(block.times_s, np.arange(300) / 50)
    assert any("'Sensor ready'" in note for note in recording.notes)


def test_an_error_among_labelled_values_names_the_file_s_own_line(tmp_path):
    text = labelled(LABELLED["stamped"]).replace("23:40:04.000", "23:40:00.000")
    assert "line 202:" in refusal(saved(tmp_path, text), signal="strip")


WITHINGS = table(
    "start,duration,value",
    [f'2025-03-14T23:4{minute}:00+01:00,"[60,60,60]","[65,66,67]"' for minute in (3, 0, 6)],
)


@pytest.mark.parametrize("text", [WITHINGS, "Export of bed 4\n" + WITHINGS.replace("\n", ",x\n")])
def test_the_lists_of_withings_are_rows(tmp_path, text):
    recording, block = read(saved(tmp_path, text), signal="heart-rate", columns=("value",))
    assert block.values.tolist() == [65, 66, 67] * 3
    assert block.times_s.tolist() == list(range(0, 540, 60))
    assert recording.to_epoch_s == 1741992000


def test_other_lists_in_cells_are_refused_as_such(tmp_path):
    path = saved(tmp_path, WITHINGS.replace("start,duration,value", "from,seconds,rates"))
    assert "a cell holds a list" in refusal(path, signal="heart-rate")


EMPATICA = table("1741995600.000000\n1.000000", ["66.00", "67.00"] * 9)


def test_empatica_s_first_rows_are_the_start_and_the_rate(tmp_path):
    recording, block = read(saved(tmp_path, EMPATICA), signal="heart-rate")
    assert (recording.to_epoch_s, block.times_s[-1], block.values[0]) == (1741995600, 17, 66)


SAMPLES = [
    (GRIDS["tekscan"][0], MAT),
    (GRIDS["stamped"][0], MAT),
    (labelled(LABELLED["tabs and stamps"])[:600], {"signal": "strip"}),
    (WITHINGS, {"signal": "heart-rate"}),
    (EMPATICA, {"signal": "heart-rate"}),
    ("*Duration_sec\t90\nWake\t30\nN1\t60\nREM\t90\n", {}),
    ('[23:40:00.000 14/03/2025]  0  "  0  0  0\tSleep_stage_W duration: 300\n' * 2, {}),
    ('{"values": ["WAKE", "N1"], "freq": "30s", "start": "2025-03-14T23:40:00", "start_s": 0}', {}),
    (table("side,time_s,hr", [("lr"[n % 2], n, 60) for n in range(30)]), {"signal": "heart-rate"}),
    (table("time_s,rr", [(n, 900 + n % 7 * 30) for n in range(30)]), {"signal": "beats"}),
]


@settings(max_examples=400)
@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(
        st.tuples(
            st.integers(0, 200),
            st.integers(0, 12) | st.just(5000),
            st.sampled_from([*',;\t\n" .:-09[]²', "", "nan", "inf", "1e999", "9" * 30]),
        ),
        max_size=4,
    ),
)
@pytest.mark.filterwarnings("error")
def test_a_damaged_layout_gives_rising_times_or_a_sentence(tmp_path, sample, edits):
    text, options = sample
    for place, length, new in edits:
        text = text[:place] + new + text[place + length :]
    try:
        for recording in open_input(saved(tmp_path, text), InputOptions(**options)):
            assert all((np.diff(block.times_s) > 0).all() for block in recording.blocks())
    except InputError as error:
        assert "\n" not in str(error)
