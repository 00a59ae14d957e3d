import configparser
import pkgutil
from pathlib import Path

import pytest

from bed_bringup.dds import network_of
from bed_bringup.executables import EXECUTABLES
from bed_bringup.facility.reader import parse_facility
from bed_bringup.plan import choose_host, plan, role
from bed_bringup.supervisor.source import Source
from bed_common.errors import InputError
from support.ros import skip_without_ros

SITE = """\
network: {interface: none0}
hosts:
  office: {address: 192.0.2.1}
  wing_a: {address: 127.0.0.1, interface: lo}
  wing_b: {address: 192.0.2.3}
station: {host: office}
beds:
  - {id: a1, host: wing_a, devices: [{kind: collector, port: /dev/a}]}
  - {id: b1, host: wing_b, devices: [{kind: strips}]}
"""


def parse(text=SITE):
    return parse_facility(text, "site.yaml", Path("/site"))


def beds_by_role(processes):
    return {p.executable: p.parameters[f"/smartbed_{p.executable}"]["beds"] for p in processes}


def test_a_host_runs_its_own_beds_and_the_station_sees_them_all():
    sensing = dict.fromkeys(["drivers", "processing", "alerts", "recorder"], ["b1"])  # noqa: RUF024
    assert beds_by_role(plan(parse(), "wing_b")) == sensing
    assert beds_by_role(plan(parse(), "office")) == {"station": ["a1", "b1"], "views": ["a1", "b1"]}


def test_without_a_stations_host_each_host_serves_its_own_page():
    site = parse(SITE.replace("station: {host: office}", "recording: {enabled: false}"))
    assert beds_by_role(plan(site, "wing_a")).keys() == {
        "drivers",
        "processing",
        "alerts",
        "station",
        "views",
    }


def test_processing_waits_for_the_sensors_that_the_bed_has():
    processing = plan(parse(), "wing_a")[1]
    assert processing.parameters["/a1/processing"] == {"sensors": ["pressure", "accelerometers"]}


def test_a_machine_finds_its_host_by_address_and_a_wrong_name_gets_a_suggestion():
    assert choose_host(parse(), "") == "wing_a"
    with pytest.raises(InputError, match="did you mean 'office'"):
        choose_host(parse(), "ofice")


def test_a_bed_host_looks_for_the_station_and_no_other_bed_host():
    assert network_of(parse(), "wing_a").peers == ["192.0.2.1"]


def test_a_host_without_its_address_has_no_network():
    with pytest.raises(InputError, match=r"should have 192\.0\.2\.3 on none0"):
        network_of(parse(), "wing_b")


ROUTES = """\
heartbeat: {url: "https://monitor.example/S3CRET"}
notify:
  - {name: phones, kind: apprise, url: "ntfys://ntfy.example/S3CRET"}
  - {name: bell, kind: relay, address: 192.0.2.9, beds: [a1]}
"""


def delivering(text):
    site = parse(text)
    return {
        (host, p.executable): ([route.name for route in p.routes.routes], p.routes.heartbeat.url)
        for host in site.hosts
        for p in plan(site, host)
        if p.routes
    }


def test_a_relay_and_a_heartbeat_each_have_one_writer():
    assert delivering(SITE + ROUTES) == {
        ("office", "station"): (["phones"], "https://monitor.example/S3CRET"),
        ("wing_a", "alerts"): (["phones", "bell"], ""),
        ("wing_b", "alerts"): (["phones"], ""),
    }
    each = delivering(SITE + ROUTES.replace('T"}\nnotify', 'T/{host}"}\nnotify'))
    assert [url.rpartition("/")[2] for _, url in each.values()] == ["office", "wing_a", "wing_b"]


def test_secrets_are_in_no_parameter_and_no_file_that_others_can_read(tmp_path):
    for process in plan(parse(SITE + ROUTES), "wing_a"):
        assert "S3CRET" not in process.write_parameters(tmp_path).read_text() + repr(process)
    assert (tmp_path / "alerts.routes").stat().st_mode & 0o077 == 0


def test_a_host_whose_interface_is_missing_starts_on_loopback(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    source = Source(tmp_path / "site.yaml", "wing_b")
    assert (source.link_is_up(), source.network.address, source.network.peers) == (False, "", ())


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("processing: {posture: {model: absent.npz}}", "absent.npz: No such file"),
        ("  - {id: a2, host: wing_a}", "needs 'devices:'"),
    ],
)
def test_a_file_that_cannot_work_leaves_the_plan_as_it_was(tmp_path, capsys, more, words):
    (file := tmp_path / "site.yaml").write_text(SITE)
    source = Source(file, "wing_a")
    before = source.processes
    file.write_text(SITE + more)
    assert [source.poll(now_s, lambda _: None) for now_s in (10, 20, 30)] == [False] * 3
    assert source.processes == before
    assert capsys.readouterr().err.count(words) == 1
    file.write_text(SITE + "  - {id: a2, host: wing_a, devices: []}")
    assert [source.poll(now_s, lambda _: None) for now_s in (40, 41, 42)] == [False, False, True]
    assert beds_by_role(source.processes)["processing"] == ["a1", "a2"]


def test_users_text_reaches_a_node_unchanged(ros_env, tmp_path):
    import rclpy

    texts = ["12", "true", "1e3", "a: b # c", 'Zoë "Z" \\ \n🛏', "$(env HOME)", "long " * 40]
    given = {f"p{number}": text for number, text in enumerate(texts)} | {"small": 1e-9}
    file = role("any", "test", given | {"empty": []}).write_parameters(tmp_path)
    context = rclpy.Context()
    context.init(
        ["--ros-args", "--params-file", str(file)], domain_id=int(ros_env["ROS_DOMAIN_ID"])
    )
    node = rclpy.create_node(
        "smartbed_test", context=context, automatically_declare_parameters_from_overrides=True
    )
    try:
        assert {name: node.get_parameter(name).value for name in given} == given
    finally:
        node.destroy_node()
        context.shutdown()


def test_pip_and_colcon_have_the_same_executables():
    declared = {}
    for path in Path(__file__).parents[2].glob("src/*/setup.cfg"):
        setup = configparser.ConfigParser()
        setup.read(path)
        lines = setup.get("options.entry_points", "console_scripts", fallback="").splitlines()
        declared |= dict(line.split(" = ") for line in lines if ".nodes." in line)
    assert declared == EXECUTABLES
    skip_without_ros()
    assert all(callable(pkgutil.resolve_name(target)) for target in declared.values())
