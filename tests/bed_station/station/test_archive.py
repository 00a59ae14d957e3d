"""Nights in the store, their gaps, and the store's versions."""

import math
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bed_common.results import HeartRate, Hypnogram, Occupancy, Presence, Sleep
from bed_station.archive import reading
from bed_station.archive.coverage import Coverage
from bed_station.archive.keeper import History
from bed_station.store.nights import store_nights
from support.station import EVENING_S, TONIGHT, Site, second


def recorded(start_s, end_s):
    seconds = range(int(max(start_s, EVENING_S)), int(end_s))
    return [result for time_s in seconds for result in second(float(time_s))]


def fetch_gaps(site):
    while span := site.ward.keeper.next_gap("a"):
        site.ward.keeper.add_history("a", History(span, recorded(*span)))
        site.ward.keeper.work()


def seconds_known(site, name=TONIGHT):
    return np.count_nonzero(site.ward.keeper.night("a", name).occupancy)


def execute(site, statement):
    with closing(sqlite3.connect(site.database.path)) as connection, connection:
        return connection.execute(statement).fetchall()


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    site.play(30)
    fetch_gaps(site)
    return site


def test_a_partitions_gap_is_known_across_a_restart_and_filled(site):
    site.play(100, None)
    site.play(20)
    site.restart()
    site.play(1)
    assert seconds_known(site) == 51
    assert "missed part" in reading.report(site.ward.keeper, "a", TONIGHT, "A")
    fetch_gaps(site)
    assert (seconds_known(site), site.ward.keeper.gaps("a")) == (151, [])


def test_what_a_crash_of_the_station_loses_is_fetched_again(site):
    site.restart()
    site.play(60)
    site.restart(down_s=40, crash=True)
    site.play(20)
    assert seconds_known(site) == 50
    fetch_gaps(site)
    assert seconds_known(site) == 150


@pytest.mark.parametrize(("note", "kept_s"), [("privacy", 50), ("care", 110)])
def test_a_privacy_pause_stays_out_of_the_night_even_when_history_has_it(site, note, kept_s):
    site.ward.pause("a", 60, "Anna", note)
    site.play(30)
    site.restart(down_s=30)
    site.play(20)
    fetch_gaps(site)
    stages, qualities = np.full(3, Sleep.REM, np.uint8), np.ones(3, np.float32)
    site.ward.see("a", Hypnogram(time_s=EVENING_S, stages=stages, qualities=qualities))
    site.ward.keeper.work()
    assert seconds_known(site) == kept_s
    rem_epochs = (site.ward.keeper.night("a", TONIGHT).stages == Sleep.REM).sum()
    assert rem_epochs == (1 if note == "privacy" else 3)


def test_nights_end_at_local_noon_and_only_the_last_stays_in_memory(tmp_path):
    site = Site(tmp_path, timezone="Europe/Rome")
    for day in range(5):
        site.now_s = EVENING_S + 13 * 3600 - 2 + 86400 * day
        site.play(5)
    assert site.ward.keeper.open_names("a") == ["2026-03-07"]
    assert (seconds_known(site), seconds_known(site, "2026-03-03")) == (2, 5)
    trends = reading.trends(site.ward.keeper, "a", site.now_s, 600)
    assert trends["heart_rate"][-3:] == [None, None, 62]


def test_a_night_stored_beside_a_running_station_is_served(site, tmp_path):
    last_week = [Presence(time_s=EVENING_S - 7 * 86400, state=Occupancy.IN_BED)]
    assert store_nights(tmp_path, "a", last_week, "UTC") == ["2026-02-23"]
    found = reading.summaries(site.ward.keeper, "a", 10)
    assert [night["night"] for night in found] == [TONIGHT, "2026-02-23"]


def test_wild_stamps_and_values_harm_no_night(site):
    for time_s in (-5.0, math.nan, 1e18):
        site.ward.see("a", HeartRate(time_s=time_s, span_s=5.0, per_minute=math.inf))
    site.play(5)
    assert (site.ward.keeper.open_names("a"), seconds_known(site)) == ([TONIGHT], 35)
    assert site.raised() == []


def test_a_night_that_cannot_be_read_is_reported_and_never_overwritten(site):
    site.restart()
    execute(site, "UPDATE nights SET data = x'0102'")
    site.play(5)
    assert TONIGHT in site.ward.health().summary
    site.restart()
    assert execute(site, "SELECT data FROM nights") == [(b"\1\2",)]


@pytest.mark.parametrize(("keep_days", "left"), [(0, 2), (30, 1)])
def test_old_nights_are_deleted_only_when_asked(tmp_path, keep_days, left):
    samples = [Presence(time_s=time.time() - days * 86400) for days in (2, 40)]
    store_nights(tmp_path, "a", samples, "UTC")
    site = Site(tmp_path, keep_days=keep_days)
    site.ward.keeper.work()
    assert len(execute(site, "SELECT date FROM nights")) == left


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 40), st.integers(1, 20)), max_size=12))
def test_gaps_are_exactly_what_was_missed_and_not_filled(changes):
    coverage, expected = Coverage(100.0), set()
    for missed, start, length in changes:
        (coverage.missed if missed else coverage.filled)(start, start + length)
        (expected.update if missed else expected.difference_update)(range(start, start + length))
    assert [x for a, b in coverage.gaps for x in range(int(a), int(b))] == sorted(expected)
