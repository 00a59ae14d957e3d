"""The sketches run in simavr, and the real drivers read back what the sensors were given."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bed_common.errors import InputError
from bed_common.health import Level
from bed_common.samples import Accelerometers, Environment, Pressure, Sound
from bed_drivers.firmware import build
from bed_drivers.protocol.frames import FrameDecoder
from support.drivers import EPOCH_S

needs_compiler = pytest.mark.skipif(
    not build.can_build(), reason="needs Debian's gcc-avr, avr-libc and arduino-core-avr"
)
MAT = np.random.default_rng(1).integers(0, 1024, (13, 15))
# The bytes that the framing must escape.
MAT[0, :2] = 0xC0, 0xDB
# The SHT31's data sheet gives 0x92 as the CRC of 0xBEEF.
SHT31_WORD = [0xBE, 0xEF, 0x92]


@pytest.fixture(scope="module")
def simulate(tmp_path_factory):
    if not (Path("/usr/include/simavr").is_dir() and shutil.which("cc") and build.can_build()):
        pytest.skip("needs Debian's libsimavr-dev, libelf-dev, gcc-avr and arduino-core-avr")
    folder = tmp_path_factory.mktemp("firmware")
    source = Path(__file__).with_name("bench.c")
    subprocess.run(["cc", source, "-lsimavr", "-lm", "-o", folder / "bench"], check=True)
    for kind in build.TARGETS:
        build.build(kind, build.write_sketch(kind, folder))

    def run(kind, numbers, duration_ms, reset_ms=0):
        """Return when each byte was sent, in s, and the bytes."""
        arguments = [kind, folder / kind / f"{kind}.elf", duration_ms, reset_ms, folder / "sent"]
        text = " ".join(map(str, numbers))
        subprocess.run([folder / "bench", *map(str, arguments)], input=text, text=True, check=True)
        sent = np.fromfile(folder / "sent", np.uint32).reshape(-1, 2)
        return sent[:, 0] / 1e6, sent[:, 1].astype(np.uint8).tobytes()

    return run


def drive(rig, times_s, data):
    rig.plug().poll()
    sent = 0
    for now_s in np.arange(0.001, times_s[-1] + 0.1, 0.001):
        rig.wait(now_s)
        stop = int(times_s.searchsorted(now_s))
        rig.pty.write(data[sent:stop])
        sent = stop
    return rig


def test_the_collector_sends_every_cell_and_axis_and_survives_a_loose_sensor(simulate, make_rig):
    times_s, data = simulate("collector", [*MAT.ravel(), 700, 1000], 2000)
    rig = drive(make_rig(), times_s, data)

    frames, axes = rig.got(Pressure), rig.got(Accelerometers)
    assert len(frames) >= 14
    assert (frames.values == MAT).all()
    assert not frames.simulated

    milli_g = np.rint(axes.values.reshape(-1, 9) / 0.00980665)
    triggered_s = milli_g[:, 0] / 1000
    unknown = np.isnan(milli_g)
    assert (milli_g == milli_g[:, :1] - 250 * np.arange(9))[~unknown].all()
    assert (len(axes) - 1) / np.ptp(triggered_s) == pytest.approx(128, rel=0.002)
    assert np.abs(axes.times_s - EPOCH_S - triggered_s).max() < 0.05
    assert not unknown[:, [0, 1, 2, 6, 7, 8]].any()
    assert unknown[(triggered_s > 0.7) & (triggered_s < 1.0), 3:6].all()
    assert not unknown[(triggered_s < 0.68) | (triggered_s > 1.3)].any()
    assert "accelerometer 2" in rig.health.summary
    assert rig.health.values["lost_frames"] == rig.health.values["bad_frames"] == 0
    assert len(data) / times_s[-1] < 6200


def test_a_reset_keeps_the_boards_identity_and_changes_its_boot_number(simulate):
    _, data = simulate("collector", [*MAT.ravel(), 0, 0], 700, reset_ms=400)
    frames = FrameDecoder().feed(data)
    assert len({frame.identity for frame in frames}) == 1
    assert frames[-1].boot == (frames[0].boot + 1) % 256


def test_the_environment_box_sends_what_its_sensors_measure(simulate, make_rig):
    times_s, data = simulate("environment", [*SHT31_WORD, *SHT31_WORD, 0x01, 0x2C, 500], 1900)
    rig = drive(make_rig("environment"), times_s, data)

    room, sound, share = rig.got(Environment), rig.got(Sound), 0xBEEF / 65535
    np.testing.assert_allclose(room.values, [[175 * share - 45, share, 250]] * 2, rtol=2e-4)
    assert np.diff(room.times_s) == pytest.approx(1, abs=0.05)
    np.testing.assert_allclose(sound.values, 20 * np.log10(500 / 5000 * 1023 / 2**0.5), atol=0.1)
    assert sound.rate_hz == pytest.approx(20, rel=0.1)
    assert not sound.calibrated
    assert rig.health.level == Level.OK


def test_absent_and_garbled_room_sensors_give_unknown(simulate, make_rig):
    times_s, data = simulate("environment", [0xBE, 0xEE, 0x92, *SHT31_WORD, -1, -1, 0], 1200)
    rig = drive(make_rig("environment"), times_s, data)
    assert np.isnan(rig.got(Environment).values[0]).tolist() == [True, False, True]
    assert np.isnan(rig.got(Sound).values).all()
    assert all(name in rig.health.summary for name in ("thermometer", "light", "microphone"))


@needs_compiler
def test_an_edited_sketch_is_kept_and_its_mistake_is_named(tmp_path):
    sketch = build.write_sketch("collector", tmp_path)
    (sketch / "collector.ino").write_text("int broken = ;\n")
    with pytest.raises(InputError, match=r"collector\.ino:1"):
        build.build("collector", build.write_sketch("collector", tmp_path))


def test_flashing_calls_avrdude_but_never_on_a_port_that_a_driver_holds(
    tmp_path, make_rig, monkeypatch
):
    tool = tmp_path / "avrdude"
    tool.write_text(f"#!{sys.executable}\nimport sys\nopen('call', 'w').write(' '.join(sys.argv))")
    tool.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    rig = make_rig().plug()
    rig.poll()
    with pytest.raises(InputError, match="busy"):
        build.flash("collector", tmp_path / "collector.hex", str(rig.link))
    assert not (tmp_path / "call").exists()

    rig.device.close()
    build.flash("collector", tmp_path / "collector.hex", str(rig.link))
    assert f"-p atmega2560 -c wiring -P {rig.link}" in (tmp_path / "call").read_text()
