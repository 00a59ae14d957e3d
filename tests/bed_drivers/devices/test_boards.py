"""The collector and the environment box: units, calibration, and damage on the link."""

import contextlib
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bed_common.health import Level
from bed_common.mats import PROFILES
from bed_common.samples import Accelerometers, Environment, Pressure, Sound
from bed_drivers.protocol.frames import Frame, encode
from bed_drivers.protocol.payloads import describe
from bed_drivers.twins.boards import prepare
from support.drivers import Rig, grid, ramps, stamp_errors_s


def still(mat, frame):
    def source(start_s, end_s):
        times_s, _ = grid(start_s, end_s, mat.rate_hz)
        frames = np.tile(np.float32(frame), (len(times_s), 1, 1))
        return [Pressure(times_s, frames, mat.rate_hz, mat=mat)] if len(frames) else []

    return source


def last_frame(make_rig, mat, frame, **settings):
    rig = make_rig(mat=mat.profile, accelerometers=0, **settings).plug()
    rig.play(2, still(mat, frame))
    assert rig.health.level == Level.OK
    return rig.blocks[-1].mat, rig.blocks[-1].values[-1]


@pytest.mark.parametrize("mat", PROFILES.values(), ids=PROFILES)
def test_each_profile_arrives_cell_for_cell(make_rig, mat):
    frame = np.random.default_rng(0).integers(0, 257, (mat.rows, mat.columns))
    described, values = last_frame(make_rig, mat, frame)
    assert described == mat
    assert (values == frame).all()


@pytest.mark.parametrize("on_board", [False, True])
def test_the_capacitive_mat_can_be_covered_or_uncovered(make_rig, on_board):
    mat, counts = PROFILES["fpcsm"], np.arange(320).reshape(20, 16) + 5900
    if on_board:
        described, values = last_frame(make_rig, replace(mat, unit="covered"), counts > 6000)
    else:
        described, values = last_frame(make_rig, mat, counts, covered=True)
    assert (values == (counts > 6000)).all()
    assert (described.unit, described.covered_above) == ("covered", 0.5)


@pytest.mark.parametrize(
    ("rotate", "mirror", "place"),
    [(0, True, (0, 13)), (90, False, (1, 12)), (180, False, (12, 13)), (270, True, (13, 12))],
)
def test_a_mat_that_lies_otherwise_is_turned_and_mirrored(make_rig, rotate, mirror, place):
    frame = np.zeros((13, 15))
    frame[0, 1] = 500
    mat, values = last_frame(make_rig, PROFILES["pisa"], frame, rotate=rotate, mirror=mirror)
    assert tuple(np.argwhere(values)[0]) == place
    assert values.shape == (mat.rows, mat.columns)
    assert mat.length_m == (0.75 if rotate % 180 else 1.25)


def test_a_calibration_turns_counts_into_pascals(make_rig):
    frame = np.zeros((13, 15))
    frame[0, :3] = 60, 300, 600
    curve = {"calibration_counts": (20, 100, 500), "calibration_pa": (0, 800, 8800)}
    mat, values = last_frame(make_rig, PROFILES["pisa"], frame, **curve)
    assert values[0, :4].tolist() == [400, 4800, 10800, 0]
    assert (mat.unit, mat.full_scale) == ("Pa", 19260)


def test_accelerometers_and_room_sensors_take_their_calibration(make_rig):
    offsets, gains = tuple(np.arange(6.0)), (1.0,) * 5 + (-1.0,)
    rig = make_rig(accelerometers=2, accelerometer_offsets=offsets, accelerometer_gains=gains)
    rig.plug().play(2)
    raw = rig.got(Accelerometers).values[-1, 0, 0]
    np.testing.assert_allclose(
        rig.got(Accelerometers).values[-1].ravel(), (raw - np.array(offsets)) * gains, atol=1e-5
    )

    corrections = {"temperature_offset_c": -1.5, "humidity_offset": 0.05, "light_gain": 2.0}
    box = make_rig("environment", sound_offset_db=30.0, **corrections).plug()
    box.play(2.5)
    assert box.got(Environment).values[-1] == pytest.approx([0.5, 0.05, 4])
    assert box.got(Sound).calibrated
    assert box.got(Sound).values[0] == pytest.approx(30, abs=0.1)


def test_a_mat_of_another_size_is_refused_and_the_accelerometers_go_on(make_rig):
    rig = make_rig(mat="fpcsm").plug()
    rig.play(2)
    assert {type(block) for block in rig.blocks} == {Accelerometers}
    assert rig.health.level == Level.ERROR
    assert "13x15" in rig.health.summary


def test_a_signal_that_the_board_never_sends_is_an_error(make_rig):
    rig = make_rig().plug()
    rig.play(5, still(PROFILES["pisa"], np.zeros((13, 15))))
    assert rig.health.level == Level.ERROR
    assert "no acceleration frames" in rig.health.summary


def test_garbage_cuts_and_losses_leave_counted_gaps_and_no_wrong_sample(make_rig):
    rig, rng = make_rig().plug(), np.random.default_rng(3)
    hits = []

    def damage(data):
        kept = []
        for frame in filter(None, data.split(b"\xc0")):
            at = rng.integers(1, len(frame))
            forms = [b"", frame[:at], frame[:at] + b"\x01" + frame[at:], frame]
            kept += [rng.bytes(rng.integers(20)), forms[min(rng.integers(12), 3)]]
            hits.append(kept[-1] != frame)
        return b"\xc0" + b"\xc0".join(kept) + b"\xc0"

    rig.play(6)
    rig.blocks.clear()
    rig.play(20, damage=damage)
    rig.play(1)
    assert rig.health.values["lost_frames"] == sum(hits) > 50
    assert rig.health.values["bad_frames"] > 50
    assert rig.health.level == Level.WARN
    for kind in Pressure, Accelerometers:
        assert np.abs(stamp_errors_s(rig.got(kind))).max() < 0.01
        assert np.diff(rig.got(kind).times_s).max() > 0.12
    rig.play(30)
    assert rig.health.level == Level.OK


def test_a_board_reset_is_counted_and_stamps_stay_true(make_rig):
    rig = make_rig().plug()
    rig.play(5)
    rig.play(0.125, damage=lambda data: data[:200])
    rig.twin.reset()
    rig.wait(6.5)
    rig.play(5)
    assert (rig.health.values["resets"], rig.health.values["lost_frames"]) == (1, 0)
    for kind in Pressure, Accelerometers:
        assert np.abs(stamp_errors_s(rig.got(kind))).max() < 0.05
        assert np.diff(rig.got(kind).times_s).min() > 0
        assert len(rig.got(kind)) > 9 * rig.got(kind).rate_hz


def test_a_newer_protocol_and_a_wrong_baud_rate_are_told_apart(make_rig):
    rig = make_rig().plug()
    rig.play(5, damage=lambda data: bytes(byte ^ 0x55 for byte in data))
    assert rig.state == "unreadable"
    assert "`baud`" in rig.health.summary
    rig.play(1, damage=lambda _: encode(Frame(2, 1, 0, 0, 0, 0, 0, 0, b"")))
    assert "protocol version 2" in rig.health.summary
    assert not rig.blocks


def test_prepared_bytes_play_like_a_live_board(make_rig):
    rig = make_rig().plug()
    for due_s, data in prepare("collector", rig.name, ramps(0, 10)):
        rig.wait(due_s)
        rig.pty.write(data)
    rig.wait(12)
    assert (len(rig.got(Pressure)), len(rig.got(Accelerometers))) == (80, 1280)
    assert np.abs(stamp_errors_s(rig.got(Accelerometers))).max() < 0.05


small, counter = st.integers(0, 3), st.integers(0, 2**32 - 1)
layouts = st.builds(
    describe,
    st.sampled_from([0.25, 128, 1e9]),
    st.sampled_from([0, 1, 3]),
    st.sampled_from([1, 3]),
    st.sampled_from([0, 1, 16]),
)
payloads = st.binary(max_size=12) | st.builds(
    bytes.__add__, layouts, st.binary(min_size=36, max_size=36)
)
intact = st.builds(
    Frame, st.just(1), st.integers(0, 7), small, small, small, small, counter, counter, payloads
)


@settings(max_examples=40)
@given(st.sampled_from(["collector", "environment", "strips"]), st.lists(intact, max_size=8))
def test_intact_frames_that_make_no_sense_never_crash_a_driver(kind, nonsense):
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(Rig(Path(folder), kind)) as rig,
    ):
        rig.plug().poll()
        for frame in nonsense:
            for step in range(4):
                later_us = (frame.sent_us + step * 250_000) % 2**32
                rig.pty.write(encode(frame._replace(sequence=step, sent_us=later_us)))
                rig.wait(rig.time_s + 0.25)
        assert rig.health.summary
        assert all(np.isfinite(block.times_s).all() for block in rig.blocks)
