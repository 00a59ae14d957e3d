"""Alerts about the person, from results to what is published."""

import math
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bed_alerts.hours import Hours
from bed_alerts.settings import AlertSettings
from bed_common.errors import InputError
from bed_common.results import Event, Monitoring, Occupancy, Presence
from bed_common.settings import SettingError, updated
from support.station import Site


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    site.play(10)
    return site


def with_alerts(tmp_path, **alerts):
    site = Site(tmp_path, {"a": {"alerts": alerts}})
    site.play(10)
    return site


def pause_in_breathing(site, duration_s, **fields):
    start_s = site.now_s - duration_s
    site.ward.see("a", Event(time_s=start_s, kind="apnea", duration_s=duration_s, **fields))


def test_the_first_empty_second_publishes_a_bed_exit_with_no_timer_or_disk(site):
    site.ward.see("a", Presence(time_s=site.now_s, state=Occupancy.EMPTY))
    assert site.active() == ["bed_exit"]


def test_flickering_presence_is_one_exit_and_a_real_return_ends_it(site):
    for _ in range(5):
        site.play(4, "empty")
        site.play(4)
    assert len(site.raised()) == 1
    site.play(10)
    assert site.active() == []
    site.play(1, "empty")
    assert len(site.raised("bed_exit")) == 2


def test_an_empty_bed_a_visitor_and_a_leaning_hand_raise_nothing(tmp_path):
    site = Site(tmp_path, {"a": {"alerts": {"out_of_bed": {"after_s": 30}}}})
    for seconds, state in (
        (60, "empty"),
        (60, "on_edge"),
        (5, "empty"),
        (2, "in_bed"),
        (60, "empty"),
    ):
        site.play(seconds, state)
    assert site.raised() == []


def test_a_silent_sensor_is_no_exit_but_an_exit_behind_it_is_found(site):
    site.play(5, "unknown")
    assert site.raised() == []
    site.play(1, "empty")
    site.play(12, "unknown")
    assert site.active() == ["bed_exit"]


def test_sitting_on_the_edge_alerts_after_its_delay_and_gives_way_to_the_exit(site):
    site.play(9, "on_edge")
    assert site.active() == []
    site.play(1, "on_edge")
    assert site.active() == ["on_edge"]
    site.play(1, "empty")
    assert [alert["kind"] for alert in site.shown()["alerts"]] == ["bed_exit"]


def test_time_out_of_bed_counts_across_a_restart(site):
    site.play(5, "empty")
    site.restart(down_s=1190)
    site.play(3, "empty")
    assert site.active() == ["bed_exit"]
    site.play(5, "empty")
    assert site.active() == ["bed_exit", "out_of_bed"]


def test_an_exit_while_the_station_was_down_is_raised(site):
    site.restart(down_s=20)
    site.play(1, "empty")
    assert site.active() == ["bed_exit"]


def test_an_alert_and_its_acknowledgement_survive_a_restart_without_a_second_alert(site):
    site.play(1, "empty")
    [alert] = site.raised()
    site.ward.acknowledge(alert.alert_id, " Anna  B ")
    site.ward.acknowledge(alert.alert_id, "Second comer")
    site.published.clear()
    site.restart()
    site.play(5, "empty")
    assert [(x.alert_id, x.acknowledged_by) for x in site.raised()] == [(alert.alert_id, "Anna B")]
    site.play(10)
    assert site.shown()["alerts"] == []


def test_an_urgent_alert_that_ended_unseen_stays_until_acknowledged(site):
    site.play(1, "empty")
    site.play(10)
    site.restart()
    [alert] = site.shown()["alerts"]
    assert alert["cleared_s"] is not None
    site.ward.acknowledge(alert["id"], "Anna")
    site.restart()
    assert site.shown()["alerts"] == []


def test_a_turn_is_overdue_at_the_beds_own_interval_until_the_next_turn(tmp_path):
    site = with_alerts(tmp_path, turn_overdue={"after_s": 3600})
    site.play(1, since_turn_s=3599)
    assert site.active() == []
    site.play(3, since_turn_s=3600)
    assert [alert.text for alert in site.raised()] == ["No turn for 1 h."]
    site.play(1, pose="left", since_turn_s=0)
    assert site.active() == []


def test_a_restart_of_the_beds_host_is_not_taken_for_a_turn(site):
    site.play(1, since_turn_s=7100)
    site.play(8, None)
    site.play(1, since_turn_s=0)
    assert site.shown()["since_turn_s"] == 7109
    site.play(1, since_turn_s=100)
    assert site.active() == ["turn_overdue"]


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ({"heart": 142}, "Heart rate 142/min, above 130 for 2 min."),
        ({"heart": 35}, "Heart rate 35/min, below 40 for 2 min."),
        ({"breathing": 6}, "Breathing rate 6/min, below 8 for 2 min."),
    ],
)
def test_a_rate_out_of_range_alerts_only_after_its_delay(site, values, text):
    site.play(110, **values)
    assert site.raised() == []
    site.play(10, **values)
    assert [alert.text for alert in site.raised()] == [text]


def test_scattered_wrong_rates_never_add_up_to_an_alert(site):
    for _ in range(20):
        site.play(20, heart=150)
        site.play(20)
    assert site.raised() == []


def test_a_high_rate_alerts_though_half_of_it_is_unknown(site):
    for _ in range(10):
        site.play(20, heart=150)
        site.play(20, heart=None)
    assert site.active() == ["heart_rate"]


def test_a_rate_that_hovers_at_its_limit_or_is_lost_stays_one_alert(site):
    for heart in (135, 129, 135, None, 128):
        site.play(130, heart=heart)
    assert len(site.raised()) == 1
    assert site.active() == ["heart_rate"]
    site.play(125, heart=90)
    assert site.active() == []


def test_a_rate_that_goes_from_too_high_to_too_low_is_a_new_alert(site):
    for heart in (150, 35, 150):
        site.play(130 if heart == 150 else 100, heart=heart)
    assert len(site.raised()) == 1
    site.play(125, heart=35)
    assert site.raised()[-1].text == "Heart rate 35/min, below 40 for 2 min."
    assert (site.active(), len(site.raised())) == (["heart_rate"], 2)


def test_only_measured_breathing_ends_a_long_pause(site):
    pause_in_breathing(site, 55, ongoing=True)
    pause_in_breathing(site, 80, quality=0.0)
    assert site.raised() == []
    pause_in_breathing(site, 60, ongoing=True)
    pause_in_breathing(site, 120)
    site.play(200, breathing=None)
    assert site.active() == ["breathing_pause"]
    site.play(125)
    assert (site.active(), len(site.raised())) == ([], 1)


def test_an_exit_before_its_hours_is_no_news_later_but_a_lasting_cause_is(tmp_path):
    site = with_alerts(tmp_path, hours="22:01-06:00", out_of_bed={"after_s": 20})
    site.play(45, "empty")
    assert site.raised() == []
    site.restart()
    site.play(10, "empty")
    assert site.active() == ["out_of_bed"]


def test_someone_who_has_been_up_all_day_is_no_alert_when_the_nights_hours_begin(tmp_path):
    site = with_alerts(tmp_path, hours="23:30-06:00", out_of_bed={"after_s": 20})
    site.play(45, "empty")
    site.now_s += 2 * 3600
    site.play(10, "empty")
    site.restart()
    site.play(10, "empty")
    assert site.raised() == []
    site.play(15)
    site.play(25, "empty")
    assert site.active() == ["bed_exit", "out_of_bed"]


def test_an_alerts_own_hours_and_switch_outrank_the_beds_hours(tmp_path):
    own = {"bed_exit": {"hours": "always"}, "on_edge": {"hours": "always", "enabled": False}}
    site = with_alerts(tmp_path, hours="08:00-09:00", **own)
    site.play(15, "on_edge")
    site.play(1, "empty")
    assert [alert.kind for alert in site.raised()] == ["bed_exit"]


def test_a_pause_hides_the_person_survives_a_restart_and_ends_by_itself(site):
    site.ward.pause("a", 60, "Anna", "care")
    site.restart()
    site.play(30, "empty")
    site.play(25, heart=150)
    shown = site.shown()
    assert (shown["pause"]["by"], shown["heart_rate"]["value"]) == ("Anna", None)
    assert site.raised() == []
    site.play(6)
    assert [x.paused for x in site.published if isinstance(x, Monitoring)][-2:] == [True, False]
    site.play(1, "empty")
    assert site.active() == ["bed_exit"]


def test_leaving_in_a_pause_is_no_exit_but_staying_away_afterwards_alerts(tmp_path):
    site = with_alerts(tmp_path, out_of_bed={"after_s": 30})
    site.ward.pause("a", 0, "Anna", "")
    site.play(60, "empty")
    site.ward.resume("a", "Anna")
    site.play(25, "empty")
    assert site.raised() == []
    site.play(10, "empty")
    assert site.active() == ["out_of_bed"]


def test_a_clock_that_steps_back_does_not_prolong_a_pause(site):
    site.ward.pause("a", 600, "Anna", "")
    site.now_s -= 86400
    site.play(1)
    assert not site.shown()["paused"]


@pytest.mark.parametrize("duration_s", [-1, math.nan, math.inf, 43201, "60", True])
def test_a_pause_must_have_an_end(site, duration_s):
    with pytest.raises(InputError, match="duration_s"):
        site.ward.pause("a", duration_s, "Anna", "")


def test_hours_follow_the_local_clock_across_its_change():
    hours, rome = Hours.parse("13-14.30, 22:00 – 06:00"), ZoneInfo("Europe/Rome")

    def applies(day, hour, minute):
        return hours.include(datetime(2026, 3, day, hour, minute, tzinfo=UTC).timestamp(), rome)

    assert [applies(28, 4, 59), applies(28, 5, 0), applies(28, 13, 29)] == [True, False, True]
    assert [applies(29, 3, 59), applies(29, 4, 0)] == [True, False]


@given(st.text("0123456789:.-, to", max_size=14))
def test_hours_are_either_read_as_spans_of_a_day_or_refused(text):
    try:
        spans = Hours.parse(text).spans
    except ValueError as error:
        assert "always" in str(error)
    else:
        assert all(0 <= start <= 1440 and 0 < length <= 1440 for start, length in spans)


@pytest.mark.parametrize(
    ("values", "name"),
    [
        ({"hours": "25:00-06:00"}, "hours"),
        ({"bed_exit": {"hours": "7-7"}}, "bed_exit.hours"),
        ({"heart_rate": {"low_per_minute": 140}}, "heart_rate.low_per_minute"),
        ({"breathing_pause": {"after_s": 300}}, "breathing_pause.after_s"),
    ],
)
def test_a_setting_that_would_silence_an_alert_by_mistake_is_refused(values, name):
    with pytest.raises(SettingError) as refusal:
        updated(AlertSettings(), values)
    assert refusal.value.name == name
