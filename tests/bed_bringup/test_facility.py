import contextlib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bed_bringup.facility import load_facility
from bed_bringup.facility.notify import routing_gaps
from bed_bringup.facility.reader import bed_id_fault, parse_facility
from bed_common.errors import InputError

SITE = """\
timezone: Europe/Rome
data_dir: ./data
alerts:
  hours: 21:00-07:00
  turn_overdue: {after_s: 9000}
beds:
  - id: room_12a
    label: Camera 12 più
    host: wing_a
    alerts:
      turn_overdue: {enabled: no}
    devices:
      - {kind: collector, port: /dev/serial/by-id/usb-collector, mat: pisa}
      - {kind: environment, port: /dev/serial/by-id/usb-environment}
      - {kind: text_mat, port: /dev/ttyUSB0, mat: sensingtex}
      - {kind: strips, i2c_bus: 1}
  - id: room_14
    label: 014
    processing: {heart: {method: haghi}, posture: {model: own.npz}}
    devices:
      - kind: text_mat
        port: /dev/ttyUSB1
        mat: fpcsm
        length_m: 1.85
"""


def parse(text):
    return parse_facility(text, "site.yaml", Path("/site"))


def test_a_bed_inherits_the_sites_settings_and_may_change_them():
    first, second = parse(SITE).beds
    assert [device.kind for device in first.devices][::3] == ["collector", "strips"]
    assert first.alerts.hours == "21:00-07:00"
    assert (first.alerts.turn_overdue.enabled, first.alerts.turn_overdue.after_s) == (False, 9000)
    assert (second.alerts.turn_overdue.enabled, second.processing.heart.method) == (True, "haghi")


def test_paths_count_from_the_files_folder():
    site = parse(SITE)
    assert site.data_dir == Path("/site/data")
    assert site.beds[1].processing.posture.model == "/site/own.npz"


@pytest.mark.parametrize("label", ["014", "no", "12:30", "1.10", "2026-01-01"])
def test_a_label_stays_as_written(label):
    assert parse(SITE.replace("014", label)).beds[1].label == label


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_way_that_the_file_was_saved_makes_no_difference(encoding, tmp_path):
    saved = SITE.replace("1.85", "1,85").replace("beds:", "\nBeds:").replace("\n", "\r\n")
    (tmp_path / "site.yaml").write_bytes(saved.encode(encoding))
    assert load_facility(tmp_path / "site.yaml") == parse_facility(SITE, "", tmp_path)


def test_anchors_share_settings_between_beds():
    beds = "- &a {id: a, devices: [], alerts: {hours: 20:00-06:00}}\n- {<<: *a, id: b}"
    second = parse(f"beds:\n{beds}").beds[1]
    assert (second.id, second.alerts.hours) == ("b", "20:00-06:00")


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("room_14", "room-3", 17, "try 'room_3'"),
        ("room_14", "Room_12A", 17, "already used on line 7"),
        ("Europe/Rome", "Rom", 1, "did you mean 'Europe/Rome'"),
        ("kind: collector", "kind: colector", 13, "did you mean 'collector'"),
        ("mat: fpcsm", "mat: fpscm", 23, "did you mean 'fpcsm'"),
        ("length_m", "lenght_m", 24, "did you mean 'length_m'"),
        ("1.85", "185", 24, "from 0 to 3"),
        ("9000", '"9,000"', 5, "two numbers"),
        ("21:00-07:00", "nights", 4, "hours"),
        ("ttyUSB0", "serial/by-id/usb-collector", 15, "already used by room_12a on line 13"),
        ("        port: /dev/ttyUSB1\n", "", 21, "port is missing"),
        ("    label: 014", "    id: other", 18, "already given on line 17"),
        ("    label: 014", "\tlabel: 014", 18, "no tab"),
        ("data_dir: ./data", "version: 2", 2, "update"),
        ("data_dir: ./data", "station: {address: 0.0.0.0}", 2, "tls_certificate"),
        ("data_dir: ./data", "hosts: {wing_a: {address: 10.0.0.1}}", 2, "needs an interface"),
        ("data_dir: ./data", "hosts: {winga: {address: 10.0.0.1, interface: wg0}}", 9, "'winga'"),
        ("data_dir: ./data", "hosts: {wing_a: {address: 10.0.0.1, interface: a}}", 17, "a host"),
    ],
)
def test_a_mistake_is_reported_with_its_line_and_a_way_out(old, new, line, words):
    with pytest.raises(InputError) as caught:
        parse(SITE.replace(old, new))
    assert str(caught.value).startswith(f"site.yaml, line {line}: ")
    assert words in str(caught.value)


@pytest.mark.parametrize("text", ["", "beds: []", "[" * 5000, "&a {<<: *a}", "a,b\n1,2", "\0"])
def test_what_is_no_facility_file_is_refused(text):
    with pytest.raises(InputError, match=r"site\.yaml"):
        parse(text)


@given(
    st.integers(0, len(SITE)), st.integers(0, 30), st.text('ab1:-{}[]&*!<,"\\ \n\t\0', max_size=6)
)
def test_any_edit_gives_a_facility_or_an_input_error(start, length, inserted):
    with contextlib.suppress(InputError):
        assert parse(SITE[:start] + inserted + SITE[start + length :]).beds


@given(st.text(max_size=200))
def test_the_suggested_id_is_a_good_one(name):
    fault = bed_id_fault(name)
    assert bed_id_fault(fault.rpartition("try ")[2].strip("'") if fault else name) is None


def test_a_file_pasted_with_no_break_spaces_reads_the_same():
    assert parse(SITE.replace(" ", "\xa0")) == parse(SITE)


NOTIFY = """\
heartbeat: {url: "https://monitor.example/S3CRET/{host}", every_s: 30}
notify:
  - {name: phones, kind: apprise, url: "ntfys://S3CRET@ntfy.example/wing-a", wings: [a]}
  - {name: bridge, kind: webhook, url: "https://bridge.example/S3CRET", min_priority: low}
  - {name: broker, kind: mqtt, url: "mqtts://beds:S3CRET@broker.example", after_s: 120}
  - {name: bell, kind: relay, address: 10.0.0.9, coil: 2, beds: [a1]}
beds:
  - {id: a1, wing: A, host: one, devices: []}
  - {id: b1, wing: 2, host: two, devices: []}
"""


def test_routes_are_read_and_no_repr_shows_their_secrets():
    site = parse(NOTIFY)
    phones, bridge, broker, bell = site.delivery.routes
    assert [bed.wing for bed in site.beds] == ["A", "2"]
    assert (phones.wings, phones.min_priority, bridge.min_priority) == (("a",), "high", "low")
    assert (broker.after_s, bell.coil, site.delivery.heartbeat.every_s) == (120, 2, 30)
    assert "S3CRET" not in repr(site)
    assert routing_gaps(site) == []


def test_a_wing_that_no_bed_has_and_a_bed_that_no_route_covers_are_pointed_out():
    text = NOTIFY.replace("[a]", "[aa]").replace('url: "http', 'wings: [a], url: "http')
    text = text.replace("heartbeat: {wings: [a], ", "heartbeat: {").replace("120", "1, beds: [a1]")
    unknown, unrouted = routing_gaps(parse(text))
    assert "phones names the wing 'aa'" in unknown
    assert "no route covers b1," in unrouted


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("kind: webhook", "kind: webhok", 4, "did you mean 'webhook'"),
        ("kind: webhook, ", "", 4, "needs 'kind:'"),
        ("name: bridge", "name: Phones", 4, "already used on line 3"),
        ("name: bridge, ", "", 4, "name must be"),
        ("https://bridge", "bridge", 4, "must start with https://"),
        ("min_priority: low", "min_priority: urgent", 4, "choose from high"),
        ("min_priority: low", "hours: nights", 4, "21:00-07:00"),
        ("after_s", "after", 5, "did you mean 'after_s'"),
        ("S3CRET@broker", "S3CRET/x@broker", 5, "%2F"),
        ("S3CRET@broker", "${S3CRET@broker", 5, "neither"),
        ('"mqtts://beds:S3CRET@broker.example"', "mqtts://broker.example/a,S3CRET", 5, "quotes"),
        ('"mqtts://beds:S3CRET@broker.example"', "*S3CRET", 5, "quotes"),
        ("10.0.0.9", "'10.0.0.9:502'", 6, "without a port"),
        (", beds: [a1]", "", 6, "a coil of its own"),
        ("https://monitor", "monitor", 1, "must start with"),
    ],
)
def test_a_mistake_in_a_route_is_reported_without_its_secret(old, new, line, words):
    with pytest.raises(InputError) as caught:
        parse(NOTIFY.replace(old, new))
    assert str(caught.value).startswith(f"site.yaml, line {line}: ")
    assert words in str(caught.value)
    assert "S3CRET" not in str(caught.value)


@given(st.integers(0, len(NOTIFY)), st.integers(0, 9), st.text('a1:$@/{}[]&*!,"\\ \n', max_size=4))
def test_any_edit_of_the_routes_gives_a_facility_or_an_input_error(start, length, inserted):
    with contextlib.suppress(InputError):
        assert parse(NOTIFY[:start] + inserted + NOTIFY[start + length :]).beds
