"""`smartbed doctor`, on pseudo-terminals that the tests make. No port of the machine is opened."""

import shutil
import subprocess
import threading
from types import SimpleNamespace

import pytest
import yaml

from bed_bringup.cli import main
from bed_bringup.facility import load_facility
from bed_common.health import Level
from bed_common.samples import Pressure
from bed_drivers.checkup import host, ports
from bed_drivers.devices.device import DeviceError
from bed_drivers.twins.boards import BoardTwin
from bed_drivers.twins.pty import Pty
from bed_drivers.twins.ward import Ward, WardSettings

KINDS = ("collector", "environment", "text_mat")


@pytest.fixture(autouse=True)
def plugged(monkeypatch):
    """The USB ports that the system shows."""
    found = []
    monkeypatch.setattr(ports.list_ports, "comports", lambda: found)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=50e9))
    return found


def usb(path):
    return SimpleNamespace(device=str(path), vid=0x2341, serial_number="1", description="A board")


@pytest.fixture
def ward(tmp_path):
    ward = Ward(["bed_1"], WardSettings(str(tmp_path), kinds=KINDS, mat="fpcsm"))
    stop = threading.Event()

    def play():
        while not stop.wait(0.02):
            ward.step()

    thread = threading.Thread(target=play)
    thread.start()
    yield ward
    stop.set()
    thread.join()
    ward.close()


def facility_of(folder, *devices):
    path = folder / "facility.yaml"
    path.write_text(yaml.safe_dump({"beds": [{"id": "bed_1", "devices": list(devices)}]}))
    return path


def test_each_port_is_identified_with_an_entry_that_the_facility_file_takes(
    ward, plugged, tmp_path, capsys
):
    plugged += [usb(port.link) for port in ward.ports.values()]
    assert main(["doctor", "--duration", "3"]) == 0
    text = capsys.readouterr().out
    assert all(f"{topic} " in text for topic in ("pressure", "accelerometers", "sound"))
    entries = [
        yaml.safe_load(line.split(": - ")[1]) for line in text.splitlines() if ": - " in line
    ]
    devices = load_facility(facility_of(tmp_path, *entries)).beds[0].devices
    assert tuple(device.kind for device in devices) == KINDS
    assert devices[0].settings.device_id == BoardTwin("collector", "bed_1/collector").device_id
    assert devices[0].settings.mat == devices[2].settings.mat == "fpcsm"


def test_a_facilitys_faults_fail_the_check_and_name_their_remedy(ward, tmp_path, capsys):
    path = facility_of(
        tmp_path,
        {"kind": "collector", "port": f"{tmp_path}/bed_1-collector", "device_id": "sb-00000001"},
        {"kind": "environment", "port": f"{tmp_path}/bed_1-environment"},
        {"kind": "text_mat", "port": f"{tmp_path}/absent"},
    )
    assert main(["doctor", str(path), "--duration", "3"]) == 1
    text = capsys.readouterr().out
    assert "is not the expected sb-00000001" in text
    assert "add `device_id: sb-" in text
    assert f"FAIL  bed_1/text_mat: {tmp_path}/absent is missing" in text


def test_a_port_that_a_driver_holds_loses_no_byte(make_rig, plugged, tmp_path, capsys):
    rig = make_rig().plug()
    rig.play(2)
    plugged.append(usb(rig.link))
    path = facility_of(tmp_path, {"kind": "collector", "port": str(rig.link)})
    # The last step's bytes wait in the port meanwhile.
    assert main(["doctor", str(path)]) == main(["doctor"]) == 0
    assert capsys.readouterr().out.count("in use, so left alone") == 2
    rig.play(1)
    rig.wait(4.5)
    assert rig.health.level == Level.OK
    assert len(rig.got(Pressure)) == 3 * 8


def test_a_port_that_says_nothing_is_called_silent(tmp_path):
    port = Pty(tmp_path / "quiet")
    with pytest.raises(DeviceError, match="silent"):
        ports.identify(str(port.link), start_s=0.1)
    port.close()


@pytest.mark.parametrize(
    ("free", "level"), [(50e9, Level.OK), (5e9, Level.WARN), (1e8, Level.ERROR)]
)
def test_the_disk_is_judged_where_the_data_will_go(tmp_path, monkeypatch, free, level):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    assert host.check_disk(tmp_path / "not" / "yet").level == level
    (tmp_path / "file").touch()
    assert "cannot be written" in host.check_disk(tmp_path / "file" / "data").summary


def test_a_clock_in_1970_fails(monkeypatch):
    monkeypatch.setattr(host, "time", SimpleNamespace(time=lambda: 90.0, strftime=str))
    assert host.check_clock().level == Level.ERROR


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_systemd_accepts_the_unit_for_an_awkward_path(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLCON_PREFIX_PATH", "/ws/install")
    monkeypatch.setenv("AMENT_PREFIX_PATH", "/100% ws/install:/opt/ros/jazzy")
    folder = tmp_path / "100% of $HOME"
    folder.mkdir()
    path = facility_of(folder, {"kind": "collector", "port": f"{tmp_path}/port"})
    assert main(["doctor", str(path), "--systemd-unit"]) == 0
    unit = tmp_path / "smartbed.service"
    unit.write_text(capsys.readouterr().out)
    assert '100%% of $$HOME/facility.yaml"' in unit.read_text()
    assert '\nEnvironment="AMENT_PREFIX_PATH=/100%% ws/install:/opt/ros/jazzy"' in unit.read_text()
    verify = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert verify.returncode == 0
    assert "smartbed.service" not in verify.stderr


def test_doctor_names_the_alerts_that_a_bed_lacks_and_a_non_commercial_model(tmp_path, capsys):
    path = facility_of(tmp_path, {"kind": "text_mat", "port": f"{tmp_path}/absent"})
    main(["doctor", str(path), "--duration", "1"])
    text = capsys.readouterr().out
    assert "WARN  bed_1: cannot give Heart rate (heart_rate)." in text
    assert "WARN  posture model default: its licence is non-commercial" in text
    path.write_text(path.read_text() + "processing: {posture: {model: permissive}}")
    main(["doctor", str(path), "--duration", "1"])
    assert "ok    posture model permissive" in capsys.readouterr().out
