"""Nights in the store, their gaps, and the store's versions."""

import json
import math
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bed_common.results import Event, HeartRate, Hypnogram, Occupancy, Presence, Sleep
from bed_station.archive import reading
from bed_station.archive.coverage import Coverage
from bed_station.archive.keeper import History
from bed_station.archive.spans import BedSpan
from bed_station.archive.stamps import CONFIRMING_S
from bed_station.night.minutes import minute_rows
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


def hear(site, start_s, seconds):
    for sample in recorded(start_s, start_s + seconds):
        site.ward.keeper.add("a", sample)
    site.ward.keeper.work()


def test_results_stamped_a_year_ahead_store_no_night_and_keep_the_gaps(site):
    site.play(100, None)
    site.play(20)
    gaps = site.ward.keeper.gaps("a")
    hear(site, site.now_s + 365 * 86400, 125)
    site.play(5)
    site.restart()
    site.play(1)
    assert execute(site, "SELECT date FROM nights") == [(TONIGHT,)]
    assert site.ward.keeper.gaps("a") == gaps != []


def test_a_clock_that_stays_wrong_has_its_nights_kept_and_wipes_no_gap(site):
    site.play(100, None)
    site.play(20)
    [gap] = site.ward.keeper.gaps("a")
    hear(site, site.now_s + 365 * 86400, CONFIRMING_S + 10)
    assert seconds_known(site, "2027-03-02") == CONFIRMING_S + 10
    site.play(1)
    [(start_s, end_s)] = site.ward.keeper.gaps("a")
    assert start_s <= gap[0] < gap[1] <= end_s < site.now_s + 60


@pytest.mark.parametrize(
    "damage", ["UPDATE coverage SET gaps = '[1'", "UPDATE nights SET summary = 7, data = 7"]
)
def test_a_damaged_row_stops_neither_the_keeper_nor_the_list(tmp_path, damage):
    site = Site(tmp_path)
    site.play(5)
    site.restart(down_s=86400)
    execute(site, damage)
    site.play(5)
    site.restart()
    assert reading.summaries(site.ward.keeper, "a", 5)[0]["night"] == "2026-03-03"


def test_a_store_that_is_damaged_for_a_while_ends_no_round_and_leaves_a_known_gap(site):
    site.restart()
    whole = site.database.path.read_bytes()
    site.database.path.write_bytes(whole[:4096] + b"\xff" * (len(whole) - 4096))
    site.ward.keeper.add_history("a", History((0.0, 1.0), []))
    site.play(10)
    assert site.ward.keeper.error
    site.database.path.write_bytes(whole)
    site.play(30)
    fetch_gaps(site)
    assert (site.ward.keeper.error, seconds_known(site)) == ("", 70)


def test_a_summary_of_an_earlier_release_is_made_again_from_its_night(site):
    site.restart()
    execute(site, """UPDATE nights SET summary = '{"night": "2026-03-02", "bed_exits": 9}'""")
    assert reading.summaries(site.ward.keeper, "a", 1)[0]["bed_exits"] == 0
    assert json.loads(execute(site, "SELECT summary FROM nights")[0][0])["bed_exits"] == 0


def test_the_trends_leave_a_pause_for_care_blank(site):
    site.ward.pause("a", 20, "Anna", "care")
    site.play(35)
    trends = reading.trends(site.ward.keeper, "a", site.now_s, 60)
    assert trends["heart_rate"] == [62, 62, None, None, 62, 62]
    assert trends["posture"][1:5] == ["supine", None, None, "supine"]


@pytest.fixture
def moved(tmp_path):
    """Someone with a heart rate of 50 moves from a to b, and someone else takes a."""
    site = Site(tmp_path, {"a": {}, "b": {}})
    site.play(60, each={"a": {"heart": 50.0}, "b": {"heart": 90.0}})
    site.play(60, each={"a": {"heart": 70.0}, "b": {"heart": 50.0}})
    for bed, second_s in ("a", 10), ("a", 70), ("b", 10), ("b", 70):
        site.ward.see(bed, Event(time_s=EVENING_S + second_s, kind="turn", duration_s=2))
    site.ward.keeper.work()
    site.stays = [BedSpan("a", 0.0, EVENING_S + 60), BedSpan("b", EVENING_S + 60)]
    return site


def heart_rates(site, whose):
    nights = reading.nights(site.ward.keeper, whose)
    return [row["heart_rate"] for night in nights for row in minute_rows(night)]


@pytest.mark.parametrize("saved", [False, True])
def test_a_night_follows_the_person_across_a_move(moved, saved):
    if saved:
        moved.restart()
    [night] = reading.summaries(moved.ward.keeper, moved.stays, 10)
    assert night == reading.summary(moved.ward.keeper, moved.stays, TONIGHT)
    assert (night["beds"], night["turns"]) == (["a", "b"], 2)
    assert heart_rates(moved, moved.stays) == [50, 50]
    assert reading.summaries(moved.ward.keeper, [BedSpan("a", EVENING_S + 900)], 10) == []
    report = reading.report(moved.ward.keeper, moved.stays, TONIGHT, "Ada")
    assert "changed beds" in report
    assert "unfinished" in report


@pytest.mark.parametrize("saved", [False, True])
def test_an_erased_span_stays_blank_and_the_others_keep_theirs(moved, saved):
    store_nights(moved.database.path.parent, "a", second(EVENING_S - 86400), "UTC")
    if saved:
        moved.restart()
    moved.ward.keeper.erase(moved.stays)
    moved.restart()
    stages = np.full(2, Sleep.REM, np.uint8)
    late = Hypnogram(time_s=EVENING_S, stages=stages, qualities=np.ones(2, np.float32))
    moved.ward.keeper.add_history("a", History((0.0, 1.0), [late, *second(EVENING_S)]))
    moved.ward.keeper.work()
    assert heart_rates(moved, moved.stays) == []
    assert (heart_rates(moved, "a"), heart_rates(moved, "b")) == ([70], [90])
    assert reading.summary(moved.ward.keeper, "a", TONIGHT)["turns"] == 1
    assert execute(moved, "SELECT DISTINCT date FROM nights") == [(TONIGHT,)]


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 40), st.integers(1, 20)), max_size=12))
def test_gaps_are_exactly_what_was_missed_and_not_filled(changes):
    coverage, expected = Coverage(100.0), set()
    for missed, start, length in changes:
        (coverage.missed if missed else coverage.filled)(start, start + length)
        (expected.update if missed else expected.difference_update)(range(start, start + length))
    assert [x for a, b in coverage.gaps for x in range(int(a), int(b))] == sorted(expected)
