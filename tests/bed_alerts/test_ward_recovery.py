"""The station's ward with a store or a state file that cannot be read."""

import json
import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from bed_alerts.equipment import for_staff
from bed_common import topics
from bed_common.errors import InputError
from bed_common.health import Health, Level
from bed_common.pauses import is_private, typed_note
from bed_common.results import Alert, Monitoring
from support.station import Site

FROZEN_STORE = Path(__file__).parents[1] / "release_1/files/station.sqlite"


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Give a ward with an open exit, in a pause for privacy."""
    monkeypatch.setattr("bed_station.ward.STARTING_WAIT_S", 0.0)
    monkeypatch.setattr("bed_station.store.database.BUSY_TIMEOUT_S", 0.0)
    site = Site(tmp_path)
    site.play(10)
    site.play(2, "empty")
    site.ward.pause("a", 600, "Anna", "washing", privacy=True)
    site.ward.journal.flush()
    site.published.clear()
    return site


def assert_nothing_dropped(site):
    pauses = [x for x in site.published if isinstance(x, Monitoring)]
    assert pauses
    assert all(is_private(x) and typed_note(x) == "washing" for x in pauses)
    assert [x["kind"] for x in site.shown()["alerts"] if not x["technical"]] == ["bed_exit"]
    assert len(site.raised("bed_exit")) == 1


@pytest.mark.parametrize("state_file", [True, False])
def test_a_store_that_is_locked_at_the_start_drops_no_alert_and_no_pause(site, state_file):
    if not state_file:
        shutil.rmtree(site.ward.journal.states.folder)
    with closing(sqlite3.connect(site.database.path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        site.start()
        site.play(20, "empty")
        assert site.ward.bed("a").paused == state_file
        assert "disk_full" in site.active()
        assert "locked" in site.ward.health().summary
    site.play(20, "empty")
    site.ward.journal.flush()
    site.play(20, "empty")
    assert_nothing_dropped(site)
    assert site.active() == ["bed_exit"]


def test_a_damaged_store_drops_nothing_and_the_one_that_replaces_it_gets_what_is_open(site):
    site.database.path.write_bytes(random.Random(0).randbytes(8192))
    site.start()
    site.play(20, "empty")
    assert_nothing_dropped(site)
    site.database.path.unlink()
    site.play(5, "empty")
    site.ward.journal.flush()
    restored = site.ward.journal.restore("a")
    assert "bed_exit" in [entry.cause for entry in restored.entries]
    assert is_private(restored.monitoring)


def test_a_damaged_state_file_gives_way_to_the_store(site, caplog):
    path = site.ward.journal.states.folder / "a.json"
    whole = json.loads(path.read_text())
    texts = ["", "[]", "null", '{"version": 2}', json.dumps(whole)[:200]]
    texts += [json.dumps({k: v for k, v in whole.items() if k != key}) for key in whole]
    texts += [json.dumps(whole | {key: odd}) for key in whole for odd in ("x", [[]], {"x": {}})]
    for text in texts:
        path.write_text(text)
        site.published.clear()
        site.start()
        site.play(1, "empty")
        assert_nothing_dropped(site)
    assert "cannot be read" in caplog.text


def test_a_rate_alert_of_release_1_goes_on_and_ends(tmp_path):
    shutil.copy(FROZEN_STORE, tmp_path)
    site = Site(tmp_path)
    [entry] = [x for x in site.ward.bed("a").alerts if x.active]
    site.play(130, heart=150)
    assert [alert.alert_id for alert in site.raised("heart_rate")] == [entry.id]
    site.play(125)
    assert site.active() == []


@pytest.mark.parametrize(
    ("note", "privacy", "private"),
    [
        ("", True, True),
        ("Privatsphäre", None, True),
        ("Privacy", False, True),
        ("care", None, False),
    ],
)
def test_a_pause_is_private_by_choice_or_by_the_word(site, note, privacy, private):
    site.ward.pause("a", 60, "Anna", note, privacy)
    assert (is_private(site.published[-1]), typed_note(site.published[-1])) == (private, note)
    with pytest.raises(InputError, match="privacy"):
        site.ward.pause("a", 60, "Anna", note, "yes")


def test_an_ended_alert_takes_an_acknowledgement_and_its_note_later(tmp_path):
    site = Site(tmp_path)
    site.play(5)
    site.play(10, "on_edge")
    site.play(30)
    [alert] = site.raised()
    site.ward.acknowledge(alert.alert_id, "Anna")
    site.ward.acknowledge(alert.alert_id, "Bo", note="wanted water")
    site.restart()
    [entry] = site.ward.journal.alerts("a", 0, 1e10, 5)
    assert (entry.alert.acknowledged_by, entry.note) == ("Anna", "wanted water")


def test_a_lasting_alert_stays_in_the_latched_topic_among_many_changes(tmp_path):
    site = Site(tmp_path)
    unplugged = {"environment": Health(Level.ERROR, "/dev/ttyUSB0 is missing: plug it in")}
    site.play(20, health=unplugged)
    for _ in range(15):
        site.play(2, "empty", health=unplugged)
        site.play(12, health=unplugged)
        latched = [x for x in site.published if isinstance(x, Alert)][-topics.ALERTS.depth :]
        assert "No data from the room's sensors: its port is missing: plug it in" in [
            alert.text for alert in latched
        ]
    assert "/dev" not in str(site.shown()["warnings"])


@pytest.mark.parametrize(
    ("summary", "shown"),
    [
        ("/dev/serial/by-id/usb-Box_1-if00 is busy: stop it", "its port is busy: stop it"),
        ("waiting for samples from /dev/i2c-1", "waiting for samples from its port"),
        ("/dev/serial/by-path/pci-0000:00:14.0-usb-0:2: silent", "its port: silent"),
        ("3 samples/s, and/or none", "3 samples/s, and/or none"),
    ],
)
def test_the_staff_are_shown_no_paths(summary, shown):
    assert for_staff("collector", summary) == shown
