"""Ports that are missing, unplugged, taken, forbidden, or wired to the wrong bed."""

import errno
import os
import resource

import numpy as np
import pytest

from bed_common.health import Level
from bed_common.samples import Pressure
from bed_drivers.devices import port
from bed_drivers.twins.boards import BoardTwin
from bed_drivers.twins.pty import Pty
from support.drivers import stamp_errors_s


def assert_down(rig, state, remedy):
    rig.blocks.clear()
    rig.play(1)
    assert (rig.state, rig.health.level) == (state, Level.ERROR)
    assert remedy in rig.health.summary


def assert_back_soon(rig):
    rig.blocks.clear()
    rig.play(1.5)
    assert rig.state == "ok"
    assert np.abs(stamp_errors_s(rig.got(Pressure))).max() < 0.05


def test_a_port_that_is_missing_at_start_is_waited_for(make_rig):
    rig = make_rig()
    assert_down(rig, "missing", "plug")
    assert_back_soon(rig.plug())
    assert rig.health.level == Level.OK


def test_a_device_is_back_after_each_replug_and_leaks_no_descriptor(make_rig):
    rig = make_rig().plug()
    rig.play(2)
    descriptors = len(os.listdir("/proc/self/fd"))
    for _ in range(3):
        rig.unplug()
        assert_down(rig, "missing", "plug")
        rig.twin.reset()
        assert_back_soon(rig.plug())
    assert rig.health.values["reconnects"] == 3
    assert len(os.listdir("/proc/self/fd")) == descriptors


def test_a_device_is_followed_to_another_name(make_rig, tmp_path, monkeypatch):
    monkeypatch.setattr(port, "SERIAL_LINKS", tmp_path)
    (tmp_path / "by-id").mkdir()
    first = Pty(tmp_path / "by-id/usb-collector")
    rig = make_rig(port=first.path)
    rig.pty = first
    rig.play(2)

    second = Pty(tmp_path / "by-id/usb-collector")
    rig.unplug()
    rig.pty = second
    rig.twin.reset()
    assert second.path != first.path
    assert_back_soon(rig)


def test_a_busy_port_is_left_alone_until_it_is_free(make_rig):
    rig = make_rig().plug()
    holder = port.Port(str(rig.link), 9600, follow_adapter=False)
    holder.open()
    assert_down(rig, "busy", "close the serial monitor")
    assert len(holder.read()) > 4000
    holder.close()
    assert_back_soon(rig)


def test_a_forbidden_port_names_the_group_to_join(make_rig, monkeypatch):
    rig, real_open = make_rig().plug(), os.open

    # Permissions do not bind root, as whom containers run tests.
    def refuse(path, *args, **options):
        if path == str(rig.link):
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, *args, **options)

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        assert_down(rig, "not_permitted", "usermod -aG dialout")
    assert_back_soon(rig)


def test_a_file_that_is_no_port_is_reported(make_rig):
    rig = make_rig()
    rig.link.write_text("no terminal")
    assert_down(rig, "unreadable", str(rig.link))


def test_a_board_that_falls_silent_is_reported_and_its_port_reopened(make_rig):
    rig = make_rig().plug()
    rig.play(2)
    for until_s in range(6, 25):
        rig.wait(until_s)
        assert (rig.state, rig.health.level) == ("silent", Level.ERROR)
    assert_back_soon(rig)
    assert rig.health.values["reconnects"] == 1


@pytest.mark.parametrize("configured", [True, False])
def test_swapped_cables_publish_nothing_under_the_wrong_bed(make_rig, configured):
    owners, rigs = {}, []
    for bed in ("bed_1", "bed_2"):
        expected = BoardTwin("collector", f"{bed}/collector").device_id if configured else ""
        rigs.append(make_rig(bed=bed, owners=owners, device_id=expected).plug())
        if not configured:
            rigs[-1].play(2)
            rigs[-1].play(1, source=lambda *_: [])
            rigs[-1].wait(5)
    rigs[0].twin, rigs[1].twin = rigs[1].twin, rigs[0].twin
    for rig, other in zip(rigs, reversed(rigs), strict=True):
        assert_down(rig, "wrong_device", f"belongs to {other.name}")
        assert not rig.blocks
    rigs[0].twin, rigs[1].twin = rigs[1].twin, rigs[0].twin
    for rig in rigs:
        assert_back_soon(rig)


def test_a_strangers_board_is_refused_when_one_is_expected_and_else_warned_of(make_rig):
    strict = make_rig(device_id="sb-00000001").plug()
    assert_down(strict, "wrong_device", "not the expected sb-00000001")

    rig = make_rig(bed="bed_2").plug()
    rig.play(2)
    rig.twin = BoardTwin("collector", "a spare board")
    assert_back_soon(rig)
    assert rig.blocks[-1].device_id == rig.twin.device_id
    assert "the board changed" in rig.health.summary


def test_the_other_box_on_the_port_is_named(make_rig):
    rig = make_rig().plug()
    rig.twin = BoardTwin("environment", "bed_1/environment")
    assert_down(rig, "wrong_device", "of the kind environment")
    assert not rig.blocks


def test_ports_work_beyond_descriptor_1024(make_rig):
    port.allow_many_ports()
    if resource.getrlimit(resource.RLIMIT_NOFILE)[0] < 1200:
        pytest.skip("this system allows too few open files")
    taken = [os.open(os.devnull, os.O_RDONLY) for _ in range(1030)]
    try:
        assert_back_soon(make_rig().plug())
    finally:
        for descriptor in taken:
            os.close(descriptor)
