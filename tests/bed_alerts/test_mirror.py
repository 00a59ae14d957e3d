"""A bed's host and the station keep one list of alerts, whichever of them fails."""

import json
import random
from dataclasses import replace
from datetime import UTC
from functools import partial

import pytest

from bed_alerts.care import Care
from bed_alerts.entry import HOST
from bed_alerts.host import HostBed, HostBedSettings, Outlets
from bed_alerts.state_files import StateFiles
from bed_common.health import Health, Level
from bed_common.results import Alert, SignsOfLife
from bed_station.settings import BedSettings, StationSettings
from bed_station.store.database import Database
from bed_station.ward import Ward
from support.station import EVENING_S, WORKING, second


class Routes:
    """Stands in for a process's dispatcher, and keeps what it was asked to send."""

    wants_names = False

    def __init__(self):
        self.sent, self.inherited, self.broken = {}, {}, {}

    def update(self, entry, place, *, relays_only=False, inherited=False):
        if not relays_only:
            (self.inherited if inherited else self.sent)[entry.id] = entry

    def failing(self, bed, place):
        return self.broken

    def see(self, bed, place, result):
        pass

    def erase(self, bed, start_s, end_s):
        return True


class Pair:
    """Both processes of one bed, and the latched topics between them."""

    def __init__(self, folder):
        self.folder, self.now_s = folder, EVENING_S
        self.host_routes, self.station_routes = Routes(), Routes()
        self.published, self.log, self.orders = [], None, None
        self.linked, self.hung, self.backlog = True, False, []
        self._taken_log = self._taken_orders = None
        self._station_heard_s = self.now_s
        self.start_host()
        self.start_station()
        self.play(20)

    def start_host(self):
        self.states, self._taken_orders = StateFiles(self.folder, HOST), None
        send = partial(setattr, self, "log")
        outlets = Outlets(self.host_routes, self.states, send, self.published.append)
        build = partial(HostBed, "a", HostBedSettings(), UTC, "", outlets, self.now_s)
        self.host, self.hung, self.backlog = self.states.load("a", build), False, []

    def start_station(self):
        self._taken_log = None
        self.ward = Ward(
            StationSettings(data_dir=str(self.folder)),
            {"a": BedSettings()},
            Database(self.folder),
            lambda _, change: self.published.append(change),
            lambda: self.now_s,
            lambda: self.now_s,
            host_alerts=True,
            dispatcher=self.station_routes,
        )

    def stop_host(self):
        self.host = self.log = None

    def stop_station(self):
        self.ward = self.orders = None

    def play(self, seconds, state="in_bed", lifeless_s=None, health=None, **values):
        for count in range(seconds):
            results = second(self.now_s, state, since_turn_s=self.now_s - EVENING_S, **values)
            still_s = 0.0 if lifeless_s is None else lifeless_s + count
            results.append(SignsOfLife(time_s=self.now_s, lifeless_s=still_s))
            self.now_s += 1
            parts = {"processing": WORKING, **(health or {})}
            if self.host:
                self.backlog += results
                self._run_host(parts)
            if self.ward:
                self._run_station(results, parts)

    def _run_host(self, parts):
        if self.hung:
            return
        host, now_s = self.host, self.now_s
        while self.backlog:
            host.see(self.backlog.pop(0), now_s, now_s)
        for part, status in parts.items():
            host.see_health(part, status, 0.0, now_s)
        if self.linked and self.ward:
            self._station_heard_s = now_s
            if self.orders not in (None, self._taken_orders):
                self._taken_orders = self.orders
                host.see_orders(self.orders, now_s)
        host.check(now_s, now_s, 1.0, {}, alone=now_s - self._station_heard_s > 6)
        self.states.flush()

    def _run_station(self, results, parts):
        if self.linked:
            for result in results:
                self.ward.see("a", result)
            if self.host and not self.hung:
                parts = parts | {"alerts": self.host.health()}
            for part, status in parts.items():
                self.ward.see_health("a", part, status, self.now_s)
            if self.log is not None and self.log is not self._taken_log:
                self._taken_log = self.log
                self.ward.see_log("a", self.log)
        self.ward.check()
        self.ward.journal.flush()
        self.orders = self.ward.take_orders().get("a", self.orders)

    def stored(self, kind=None):
        found = self.ward.journal.alerts("a", 0, 1e10, 1000)[::-1]
        return [x for x in found if x.alert.kind == kind or not (kind or x.alert.technical)]

    def delivered(self):
        sent = [*self.host_routes.sent.values(), *self.station_routes.sent.values()]
        return sorted(x.id for x in sent if not x.alert.technical)

    def assert_once_each(self, count):
        assert len(self.stored()) == count
        assert self.delivered() == sorted(entry.id for entry in self.stored())
        assert not self.host.unstored
        shown = self.ward.bed("a").book.entries
        assert shown.keys() == self.host.monitor.entries.keys()


@pytest.fixture
def pair(tmp_path, monkeypatch):
    # Nothing here cuts the power, and waiting for the disk would take most of the time.
    monkeypatch.setattr("os.fsync", lambda _: None)
    return Pair(tmp_path)


def test_with_both_running_the_host_delivers_and_the_station_publishes_once(pair):
    pair.play(10, "empty")
    assert len([x for x in pair.published if isinstance(x, Alert)]) == 1
    assert not pair.station_routes.sent
    pair.assert_once_each(1)


@pytest.mark.parametrize("cut_off", [False, True])
def test_a_station_that_returns_gets_every_alert_that_it_missed_once(pair, cut_off):
    pair.linked = not cut_off
    if not cut_off:
        pair.stop_station()
    for _ in range(45):
        pair.play(12)
        pair.play(3, "empty")
    assert len(pair.delivered()) == 45
    assert len({x.alert_id for x in pair.published if getattr(x, "kind", "") == "bed_exit"}) == 45
    pair.start_host()
    pair.linked = True
    if not cut_off:
        pair.start_station()
    pair.play(40, "empty")
    pair.assert_once_each(45)
    assert [entry.active for entry in pair.stored()] == [False] * 44 + [True]


@pytest.mark.parametrize("back_in_bed", [False, True])
@pytest.mark.parametrize("fault", ["dead", "hung", "hung and replaced"])
def test_the_station_raises_what_a_failed_host_cannot_and_the_host_does_not_repeat_it(
    pair, fault, back_in_bed
):
    pair.hung = True
    if fault == "dead":
        pair.stop_host()
    pair.play(3, "empty")
    assert len(pair.station_routes.sent) == 1
    state = "in_bed" if back_in_bed else "empty"
    pair.play(30, state)
    assert pair.stored("alerts_silent")[0].active
    pair.hung = False
    if fault != "hung":
        pair.start_host()
    pair.play(40, state)
    pair.assert_once_each(1)
    assert pair.stored()[0].active != back_in_bed
    assert not pair.stored("alerts_silent")[0].active


def test_a_host_that_keeps_stalling_still_raises_its_alerts(pair):
    pair.stop_station()
    for count in range(8):
        pair.hung = count % 4 != 3
        pair.play(1, "empty")
    assert len(pair.delivered()) == 1


def test_an_acknowledgement_made_while_the_host_was_away_reaches_its_routes(pair):
    pair.play(3, "empty")
    [entry] = pair.stored()
    pair.stop_host()
    pair.ward.acknowledge(entry.id, "Anna")
    pair.play(2, "empty")
    pair.start_station()
    pair.start_host()
    pair.play(5, "empty")
    assert pair.host_routes.sent[entry.id].alert.acknowledged_by == "Anna"


def test_the_station_escalates_for_a_host_that_has_gone_silent(pair):
    pair.play(3, "empty")
    [entry] = pair.stored()
    pair.linked = False
    pair.play(20, "empty")
    pair.ward.acknowledge(entry.id, "Anna")
    assert pair.station_routes.inherited[entry.id].acknowledged


def test_a_care_plan_and_a_pause_hold_on_a_host_that_restarts_without_the_station(pair):
    plan = {"heart_rate": {"high_per_minute": 100, "after_s": 20}}
    pair.ward.set_care("a", Care("1", pair.now_s, plan=plan, name="Resident 1"))
    pair.ward.pause("a", 60, "Anna", "")
    pair.play(3)
    assert "Resident 1" not in repr(pair.orders)
    pair.stop_station()
    pair.start_host()
    pair.play(50, heart=110)
    assert not pair.delivered()
    pair.play(10, heart=110)
    assert [x.cause for x in pair.host_routes.sent.values()] == ["heart_rate:above"]


def test_what_a_cut_off_host_raised_about_the_last_resident_is_not_the_next_ones(pair):
    pair.linked = False
    pair.play(20, "empty")
    pair.ward.set_care("a", Care("2", pair.now_s))
    pair.linked = True
    pair.play(30, "empty")
    assert [entry.outcome for entry in pair.stored()] == ["resident_changed"]
    assert not pair.ward.bed("a").alerts


def test_a_worsening_that_the_nurse_could_not_see_calls_again_when_the_link_is_back(pair):
    pair.play(130, heart=135)
    pair.linked = False
    pair.play(60, heart=180)
    pair.ward.acknowledge(pair.stored()[0].id, "Anna")
    pair.linked = True
    pair.play(15, heart=180)
    pair.assert_once_each(2)
    assert pair.stored()[1].calling


def test_two_processes_that_disagree_raise_one_alert_and_not_a_stream(pair):
    plan = {"turn_overdue": {"after_s": 30}}
    monitor = pair.ward.bed("a").monitor
    monitor.set_care(Care(plan=plan), pair.now_s)
    monitor.care = replace(monitor.care, plan={})
    pair.play(120)
    pair.assert_once_each(1)


def test_a_failed_sensor_is_one_alert_from_the_host(pair):
    pair.play(40, "unknown", health={"collector": Health(Level.ERROR, "It is unplugged.")})
    assert [(x.origin, x.active) for x in pair.stored("sensor_silent")] == [(HOST, True)]


def test_a_route_that_keeps_failing_is_an_alert_until_it_works(pair):
    pair.station_routes.broken = {"phones": "Alerts do not reach phones: no answer."}
    pair.play(40)
    assert [entry.active for entry in pair.stored("route_failing")] == [True]
    pair.station_routes.broken = {}
    pair.play(12)
    assert [entry.active for entry in pair.stored("route_failing")] == [False]


def test_an_erased_alert_leaves_both_state_files_and_is_not_mirrored_back(pair):
    pair.ward.pause("a", 5, "Anna", "visit of her son")
    pair.play(10)
    pair.play(3, "empty")
    [entry] = pair.stored()
    pair.ward.forget("a", 0.0, pair.now_s)
    pair.ward.see_log("a", pair.log)
    assert not pair.ward.bed("a").alerts
    assert not pair.host.erase(0.0, pair.now_s)
    pair.play(12)
    assert pair.host.erase(0.0, pair.now_s - 12)
    for path in pair.folder.glob("alerts/*/a.json"):
        assert entry.id not in path.read_text()
        assert "son" not in json.loads(path.read_text())["monitoring"]["note"]


@pytest.mark.parametrize("seed", range(6))
def test_every_emergency_is_delivered_and_stored_once_through_any_single_failure(pair, seed):
    rng = random.Random(seed)
    for _ in range(6):
        fault = rng.choice(["host", "station", "hung", "cut"])
        hazard = rng.choice([{"state": "empty"}, {"lifeless_s": 115}])
        script = [{}] * 20 + [hazard] * 35 + [{}] * 45
        start = rng.randrange(60)
        end = start + rng.randrange(2, 40)
        for at, step in enumerate(script):
            if at == start:
                pair.hung, pair.linked = fault == "hung", fault != "cut"
                if fault in ("host", "station"):
                    getattr(pair, f"stop_{fault}")()
            if at == end:
                pair.hung, pair.linked = False, True
                if fault in ("host", "station"):
                    getattr(pair, f"start_{fault}")()
            pair.play(1, **{"lifeless_s": 95 + at} if "lifeless_s" in step else step)
        pair.play(20)
    pair.assert_once_each(6)
