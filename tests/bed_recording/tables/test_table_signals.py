"""Each kind of `--signal`, and which columns it takes."""

import tracemalloc

import numpy as np
import pytest

from bed_common.errors import InputError
from bed_common.samples import GivenBeats, GivenBreathing, GivenHeartRate
from bed_recording.inputs import InputOptions, open_input
from support.files import read, refusal, saved, table

SMALL_MAT = {"shape": (3, 2), "size_m": (1.8, 0.9)}
FRAMES = np.random.default_rng(0).integers(0, 900, (30, 6))
SHAKES = np.random.default_rng(0).normal((0, 0, 9.8), 0.01, (60, 3)).round(4)


def timed(values, rate_hz=8):
    return [(n / rate_hz, *row) for n, row in enumerate(values.tolist())]


@pytest.mark.parametrize(
    "text",
    [
        table(None, FRAMES),
        table("0,1,2,3,4,5", FRAMES),
        table(",0,1,2,3,4,5", [(n, *row) for n, row in enumerate(FRAMES)]),
        table("time_s,0,1,2,3,4,5", timed(FRAMES)),
        table("t,r0c0,r0c1,r1c0,r1c1,r2c0,r2c1", timed(FRAMES)),
        table("time_s,cells", timed(FRAMES)),
        table("time_s,a,b,c,d,e,f,posture", [(*row, "left") for row in timed(FRAMES)]),
        table(None, [(*row, "") for row in FRAMES], "\t"),
        table(None, [str(row) for row in FRAMES.tolist()]),
    ],
    ids=lambda text: text[:20],
)
def test_a_mat_has_a_frame_per_line(tmp_path, text):
    block = read(saved(tmp_path, text), rate_hz=8, **SMALL_MAT)[1]
    np.testing.assert_array_equal(block.values, FRAMES.reshape(-1, 3, 2))
    assert (block.times_s[-1], block.mat.length_m, block.mat.rate_hz) == (29 / 8, 1.8, 8)


def test_one_frame_is_a_recording(tmp_path):
    path = saved(tmp_path, table("time_s,a,b,c,d,e,f", timed(FRAMES[:1])))
    assert read(path, **SMALL_MAT)[1].values.shape == (1, 3, 2)


def test_a_profile_gives_the_shape_and_the_rate(tmp_path):
    recording, block = read(saved(tmp_path, table(None, np.ones((9, 195), int))), mat="pisa")
    assert (block.values.shape, block.times_s[-1]) == ((9, 13, 15), 1.0)
    assert "8 Hz" in recording.notes[0]


def test_frames_are_turned_and_then_mirrored(tmp_path):
    path = saved(tmp_path, "1,2,3,4,9,6\n" * 3)
    block = read(path, rate_hz=1, rotate=90, mirror=True, **SMALL_MAT)[1]
    assert block.values[0].tolist() == [[1, 4], [2, 9], [3, 6]]


def test_a_cell_that_is_always_empty_keeps_its_place(tmp_path):
    path = saved(tmp_path, "5,,3,4,9,\n" * 3)
    frame = read(path, rate_hz=1, **SMALL_MAT)[1].values[0]
    np.testing.assert_array_equal(frame, [[5, np.nan], [3, 4], [9, np.nan]])


def test_a_mat_of_another_shape_is_refused(tmp_path):
    cause = refusal(saved(tmp_path, table(None, FRAMES)), mat="pisa")
    assert "6 columns" in cause
    assert "195" in cause


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("time_s,x,y,z", SHAKES),
        ("time_s,a,b,c", SHAKES),
        ("time,z,y,x", SHAKES[:, ::-1]),
        ("t,X (g),Y (g),Z (g)", SHAKES / 9.80665),
        ("t,acc_x_mg,acc_y_mg,acc_z_mg", SHAKES / 0.00980665),
        ("t,x,y,z", SHAKES / 9.80665),
        ("t,gx,gy,gz,ax,ay,az", np.hstack([SHAKES * 0.1, SHAKES])),
        ("t,AccX,AccY,AccZ,GyroX,GyroY,GyroZ,Temp", np.hstack([SHAKES, SHAKES, SHAKES[:, :1]])),
        (
            "t,Acceleration x,Acceleration y,Acceleration z,Absolute",
            np.hstack([SHAKES, SHAKES[:, :1]]),
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_accelerations_come_as_x_y_z_in_metres_per_second_squared(tmp_path, heading, values):
    block = read(saved(tmp_path, table(heading, timed(values, 100))), signal="accelerometer")[1]
    np.testing.assert_allclose(block.values, SHAKES[:, None], atol=1e-4)


@pytest.mark.parametrize("heading", ["x1,x2,y1,y2,z1,z2", "a_x,b_x,a_y,b_y,a_z,b_z"])
def test_the_axes_of_several_accelerometers_are_sorted_by_sensor(tmp_path, heading):
    path = saved(tmp_path, table(heading, [(1, 4, 2, 5, 9, 8)] * 3))
    block = read(path, signal="accelerometer", rate_hz=100)[1]
    assert block.values[0].tolist() == [[1, 2, 9], [4, 5, 8]]


def test_columns_are_chosen_by_name_number_or_range(tmp_path):
    path = saved(tmp_path, table("time_s,Left (V),b,c,d,e,f", timed(FRAMES)))
    block = read(path, signal="strip", columns=("f", "left", "4-5"))[1]
    np.testing.assert_array_equal(block.values, FRAMES[:, [5, 0, 2, 3]])
    assert "no column 'right'; it has 'time_s'" in refusal(path, signal="strip", columns=("right",))


def test_large_counts_keep_their_small_changes(tmp_path):
    counts = 2**30 + FRAMES[:, :1]
    block = read(saved(tmp_path, table(None, counts)), signal="strip", rate_hz=50)[1]
    np.testing.assert_array_equal(np.diff(block.values[:, 0]), np.diff(counts[:, 0]))


def test_a_wild_first_value_does_not_blunt_the_rest(tmp_path):
    path = saved(tmp_path, table(None, ["1770000000", *FRAMES[:, :1]]))
    np.testing.assert_array_equal(
        read(path, signal="strip", rate_hz=50)[1].values[1:], FRAMES[:, :1]
    )


def test_breathing_is_found_by_its_heading_among_other_columns(tmp_path):
    path = saved(tmp_path, table("Time [s], RESP, PLETH, V, AVR, II, RESP rate", timed(FRAMES)))
    block = read(path, signal="breathing")[1]
    assert type(block) is GivenBreathing
    np.testing.assert_array_equal(block.values, FRAMES[:, 0])


def test_breathing_slower_than_one_sample_a_second_is_refused(tmp_path):
    path = saved(tmp_path, table("time_s,chest", timed(FRAMES[:, :1], 0.2)))
    assert "at least 1" in refusal(path, signal="breathing")


RATES = [(5 * n + n % 3, 60 + n % 9) for n in range(300)]


@pytest.mark.parametrize(
    "text",
    [
        table("time_s,per_minute", RATES),
        table(None, RATES),
        table("time_s,per_minute,quality", [(*row, 0.9) for row in RATES]),
        table("time_s,SpO2,Pulse", [(t, 97, rate) for t, rate in RATES]),
        table(",time_s,value", [(n, *row) for n, row in enumerate(RATES)]),
        table("time_s,bpm", RATES[::-1]),
        table("time_s,bpm", [*RATES[:10], RATES[11], RATES[10], *RATES[12:]]),
        table("time_s,bpm", [*RATES[:200], *RATES[100:]]),
        table("time_s,bpm", [*RATES[:10], (47, 0), (48, 255), (49, ""), *RATES[10:]]),
    ],
    ids=range(9),
)
def test_heart_rates_are_read_at_any_spacing(tmp_path, text):
    block = read(saved(tmp_path, text), signal="heart-rate")[1]
    assert type(block) is GivenHeartRate
    assert list(zip(block.times_s, block.values, strict=True)) == RATES


BEATS_S = (2 + np.cumsum(np.random.default_rng(0).uniform(0.7, 1.1, 200))).round(3)


@pytest.mark.parametrize(
    "text",
    [
        table("time_s", BEATS_S[:, None]),
        table(None, BEATS_S[:, None]),
        table("R peak", BEATS_S[:, None]),
        table("Zeit [s]", [f"{t:.3f}".replace(".", ",") for t in BEATS_S]),
        table("time_ms", [f"{t * 1000:.0f}" for t in BEATS_S]),
        table("beat,time_s,rr_ms,type", [(n, t, 900, "N") for n, t in enumerate(BEATS_S)]),
        table("time_s", BEATS_S[:, None]) + "1",
    ],
    ids=range(7),
)
def test_beats_are_a_column_of_times(tmp_path, text):
    block = read(saved(tmp_path, text), signal="beats")[1]
    assert type(block) is GivenBeats
    np.testing.assert_allclose(block.times_s, BEATS_S)


def test_sample_numbers_are_not_taken_for_beats(tmp_path):
    path = saved(tmp_path, table("sample", (BEATS_S * 250).round()[:, None]))
    assert "--rate" in refusal(path, signal="beats")


def test_the_rate_turns_sample_numbers_into_beats(tmp_path):
    path = saved(tmp_path, table("sample", (BEATS_S * 250).round()[:, None]))
    np.testing.assert_allclose(
        read(path, signal="beats", rate_hz=250)[1].times_s, BEATS_S, atol=0.003
    )


def test_a_table_that_does_not_say_what_it_holds_asks_for_the_signal(tmp_path):
    assert "--signal" in refusal(saved(tmp_path, table("time_s,value", RATES)))


@pytest.mark.parametrize(
    "options",
    [
        {"rate_hz": 0},
        {"rate_hz": float("nan")},
        {"shape": (1000, 1000)},
        {"size_m": (190, 90)},
        {"mat": "piza"},
        {"timezone": "Rome"},
        {"encoding": "klingon"},
    ],
)
def test_an_option_outside_its_range_is_refused(options):
    with pytest.raises(InputError):
        InputOptions(**options)


def test_memory_does_not_grow_with_the_table(tmp_path):
    def peak_bytes(lines):
        path = saved(tmp_path, (",".join(["512"] * 195) + "\n") * lines)
        tracemalloc.start()
        (recording,) = open_input(path, InputOptions(mat="pisa"))
        assert sum(map(len, recording.blocks())) == lines
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(24_000) < 1.3 * peak_bytes(6000)


@pytest.mark.parametrize(
    ("heading", "order"),
    [
        ("s10,s11,s12,s7,s8,s9", [3, 4, 5, 0, 1, 2]),
        ("r0c0,r1c0,r2c0,r0c1,r1c1,r2c1", [0, 2, 4, 1, 3, 5]),
    ],
)
def test_cells_that_were_sorted_otherwise_go_by_the_numbers_in_their_headings(
    tmp_path, heading, order
):
    path = saved(tmp_path, table(f"time_s,{heading}", timed(FRAMES[:, order])))
    recording, block = read(path, **SMALL_MAT)
    np.testing.assert_array_equal(block.values.reshape(-1, 6), FRAMES)
    assert "order" in recording.notes[0]


def test_an_oximeter_in_capitals_is_no_strip(tmp_path):
    path = saved(tmp_path, table("TIME (S),RAW,PULSEOXIMETER", timed(FRAMES[:, :2])))
    np.testing.assert_array_equal(read(path, signal="strip")[1].values, FRAMES[:, :1])


def test_a_column_of_numbers_in_an_unknown_form_is_not_dropped_in_silence(tmp_path):
    rows = [(time_s, left, f"({right + 100})") for time_s, left, right in timed(FRAMES[:, :2])]
    recording, _ = read(saved(tmp_path, table("time_s,left,right", rows)), signal="strip")
    assert "'right' was left out" in recording.notes[0]
