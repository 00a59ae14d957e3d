"""Silent sensors and hosts, stale values, full disks and overload."""

import sqlite3

import pytest

from bed_common.health import Health, Level
from bed_common.results import Occupancy, Presence, Priority, Reason
from bed_station.web.documents import pictures_document
from support.station import TONIGHT, WORKING, Site

UNPLUGGED = Health(Level.ERROR, "The port is missing; plug the box in.")


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path, {"a": {"host": "wing_a"}})
    site.play(10)
    return site


def fill_disk(monkeypatch):
    """Make SQLite refuse every write, as it does on a full disk, and go on reading."""
    connect = sqlite3.connect

    def read_only(*args, **options):
        connection = connect(*args, **options)
        connection.execute("PRAGMA query_only = ON")
        return connection

    monkeypatch.setattr(sqlite3, "connect", read_only)


def test_a_cut_off_bed_is_unreachable_within_ten_seconds_and_shows_no_old_value(site):
    assert site.shown()["heart_rate"]["value"] == 62
    site.play(7, None)
    shown = site.shown()
    assert not shown["reachable"]
    for name in ("presence", "posture", "heart_rate", "breathing_rate", "sleep_stage"):
        assert (shown[name]["value"], shown[name]["stale"]) == (None, True)


@pytest.mark.parametrize(("lost", "kind"), [(None, "host_silent"), ("unknown", "sensor_silent")])
def test_a_resident_whom_nothing_watches_becomes_urgent_unless_someone_answers(site, lost, kind):
    site.play(290, lost)
    assert [alert.priority for alert in site.raised()] == [Priority.MEDIUM]
    site.play(400, lost)
    assert [alert.priority for alert in site.raised()] == [Priority.MEDIUM, Priority.HIGH]
    assert site.active() == [kind]
    site.play(20)
    site.play(30, lost)
    site.ward.acknowledge(site.raised()[-1].alert_id, "Anna")
    site.play(400, lost)
    assert [alert.priority for alert in site.raised()[2:]] == [Priority.MEDIUM]


def test_a_fault_of_an_empty_bed_or_of_one_sensor_of_two_never_becomes_urgent(site):
    site.play(400, health={"strips": UNPLUGGED})
    site.play(20, "empty")
    site.play(400, None)
    assert {alert.priority for alert in site.raised() if alert.technical} == {Priority.MEDIUM}


def test_a_flapping_link_is_one_alert_about_the_host_and_none_about_sensors(site):
    for _ in range(3):
        site.play(20, None)
        site.play(2)
    assert [(x.kind, x.technical) for x in site.raised()] == [("host_silent", True)]
    assert "wing_a" in site.raised()[0].text
    site.play(11)
    assert site.active() == []


def test_a_bed_that_never_speaks_alerts_once_it_has_had_time_to_start(tmp_path):
    site = Site(tmp_path)
    site.play(40, None)
    assert (site.shown()["reachable"], site.raised()) == (False, [])
    site.play(20, None)
    assert site.active() == ["host_silent"]


def test_the_stations_own_diagnostics_do_not_make_a_bed_reachable(site):
    site.play(7, None)
    site.ward.see_health("a", "station_fault", UNPLUGGED, site.now_s)
    assert not site.shown()["reachable"]


def test_a_stall_of_the_station_itself_blames_no_host(site):
    site.steady_s += 60
    site.ward.check()
    site.play(20)
    assert site.raised() == []


def test_a_failed_device_is_one_alert_with_its_remedy_and_hides_no_other(site):
    site.play(16, health={"environment": UNPLUGGED})
    site.ward.acknowledge(site.raised()[0].alert_id, "Anna")
    site.play(30, "unknown", health={"environment": UNPLUGGED, "collector": UNPLUGGED})
    assert [(alert.text, alert.priority) for alert in site.raised()] == [
        (f"No data from the room's sensors: {UNPLUGGED.summary}", Priority.LOW),
        (f"No data from the bed's sensors: {UNPLUGGED.summary}", Priority.MEDIUM),
    ]


@pytest.mark.parametrize(("before", "alerts"), [("in_bed", 1), ("empty", 0)])
def test_a_mat_that_has_lost_sight_of_its_sleeper_for_minutes_alerts(site, before, alerts):
    site.play(1, before)
    for second in range(125):
        assert second > 110 or not site.raised("sensor_silent")
        site.ward.see("a", Presence(time_s=site.now_s, reason=Reason.WEAK_SIGNAL))
        site.play(1, "no_results")
    assert len(site.raised("sensor_silent")) == alerts


def test_someone_who_has_sat_up_is_not_shown_asleep(site):
    assert site.shown()["sleep_stage"]["value"] == "nrem"
    site.play(1, "on_edge")
    assert site.shown()["sleep_stage"]["value"] is None


def test_a_dead_processing_node_makes_values_stale_and_alerts(site):
    site.play(7, "no_results")
    shown = site.shown()
    assert (shown["reachable"], shown["heart_rate"]["reason"]) == (True, "stale")
    site.play(15, "no_results")
    assert site.active() == ["sensor_silent"]


def test_results_that_lag_far_behind_are_withheld_and_alert(site):
    for _ in range(20):
        site.ward.see("a", Presence(time_s=site.now_s - 60, state=Occupancy.IN_BED))
        site.play(1, "no_results")
    assert site.shown()["presence"]["reason"] == "delayed"
    assert site.active() == ["sensor_silent"]


@pytest.mark.parametrize(
    ("level", "texts"),
    [("1", []), ("2", ["Host wing_a is overloaded. Heart rates are not watched."])],
)
def test_a_host_that_sheds_a_rate_for_minutes_alerts(site, level, texts):
    site.play(125, health={"processing": Health(Level.WARN, "Overloaded.", {"shed": level})})
    assert [alert.text for alert in site.raised()] == texts


def test_a_host_with_a_wrong_clock_is_shown_with_a_warning(site):
    site.ward.see("a", Presence(time_s=site.now_s - 3600, state=Occupancy.IN_BED))
    site.ward.see_health("a", "processing", WORKING, site.now_s - 3600)
    shown = site.shown()
    assert shown["presence"]["value"] == "in_bed"
    assert "-3600 s" in shown["warnings"][0]


def test_an_empty_bed_shows_no_vitals_though_the_last_rate_is_fresh(site):
    site.ward.see("a", Presence(time_s=site.now_s, state=Occupancy.EMPTY))
    assert site.shown()["heart_rate"]["value"] is site.shown()["sleep_stage"]["value"] is None


def test_someone_who_is_back_is_being_measured_and_not_called_absent(site):
    site.play(6, "empty")
    site.ward.see("a", Presence(time_s=site.now_s, state=Occupancy.IN_BED))
    assert site.shown()["breathing_rate"]["reason"] == "warming_up"


def test_an_unplugged_mat_in_a_pause_is_no_alert_but_a_lost_host_is(site):
    site.ward.pause("a", 0, "Anna", "care")
    site.play(20, "unknown", health={"collector": UNPLUGGED})
    site.play(20, None)
    assert [alert.kind for alert in site.raised()] == ["host_silent"]


def test_a_recorder_that_runs_out_of_space_or_dies_alerts(site):
    site.play(16, health={"recorder": Health(Level.WARN, "Low.", {"disk": "low"})})
    assert site.active() == ["disk_full"]
    site.play(25)
    assert site.active() == ["not_recording"]


def test_alerts_go_on_while_the_disk_is_full_and_are_saved_afterwards(site, monkeypatch):
    fill_disk(monkeypatch)
    site.play(1, "empty")
    site.ward.acknowledge(site.raised()[0].alert_id, "Anna")
    site.ward.journal.flush()
    site.ward.keeper.work(save_all=True)
    site.play(16, "empty")
    assert site.active() == ["bed_exit", "disk_full"]
    assert site.ward.health().level is Level.ERROR
    assert len(site.ward.journal.alerts(None, 0, 1e10, 10)) == 2
    monkeypatch.undo()
    site.restart()
    site.play(11, "empty")
    assert [(x["kind"], x["acknowledged_by"]) for x in site.shown()["alerts"]] == [
        ("bed_exit", "Anna")
    ]
    assert site.ward.keeper.store.load("a", TONIGHT).occupancy.astype(bool).sum() == 27


def test_a_station_without_any_store_still_alerts(tmp_path):
    (tmp_path / "file").touch()
    site = Site(tmp_path / "file" / "data")
    site.play(16)
    site.play(1, "empty")
    assert site.active() == ["disk_full", "bed_exit"]


def test_an_overloaded_station_says_so_sheds_pictures_and_still_alerts(site):
    pictures_document(site.ward, "a")
    assert site.ward.watched() == {"a"}
    for _ in range(3):
        site.steady_s += 1.2
        site.ward.check()
    assert pictures_document(site.ward, "a")["withheld"] == "overloaded"
    assert site.ward.watched() == set()
    assert "overloaded" in site.ward.health().summary
    site.play(11, "empty")
    assert (site.active(), site.ward.overloaded) == (["bed_exit"], False)
