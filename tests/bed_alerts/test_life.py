"""Emergencies, and the life of their alerts: calling again, pauses, restarts and care plans."""

import json
import math
import random
from dataclasses import replace

import pytest

from bed_alerts.abilities import unavailable_alerts
from bed_alerts.book import MOST_UNSEEN
from bed_alerts.care import Care
from bed_alerts.entry import merged
from bed_alerts.monitor import BedMonitor
from bed_alerts.offline import alerts_in
from bed_alerts.settings import AlertSettings
from bed_common.results import Event, Monitoring, Occupancy, Presence, Priority, Reason, SignsOfLife
from bed_common.settings import SettingError, updated
from support.station import EVENING_S, second

NO_RATES = {"heart": None, "breathing": None}


class Bed:
    """A monitor, with the counts that processing would keep."""

    def __init__(self, **alerts):
        self.settings = updated(AlertSettings(), alerts)
        self.monitor = BedMonitor("a", self.settings)
        self.now_s = self.turned_s = EVENING_S
        self.counts_s = {"lifeless_s": 0.0, "shaking_s": 0.0}
        self.changes = []
        self.play(10)

    def play(self, seconds, state="in_bed", still=False, shaking=False, ambiguous=False, **values):
        for _ in range(seconds):
            for name, counts in (("lifeless_s", still), ("shaking_s", shaking)):
                self.counts_s[name] = self.counts_s[name] + 1 if counts else 0.0
            life = SignsOfLife(time_s=self.now_s, may_have_left=ambiguous, **self.counts_s)
            if state == "empty" and not ambiguous:
                life = SignsOfLife(time_s=self.now_s, reason=Reason.EMPTY_BED)
            values |= {"since_turn_s": self.now_s - self.turned_s, **(NO_RATES if still else {})}
            results = [*second(self.now_s, state, **values), life]
            self.now_s += 1
            for result in results:
                self.changes += self.monitor.see(result, self.now_s)
            self.changes += self.monitor.check(self.now_s)

    def apnea(self, seconds, still=False):
        start_s = self.now_s
        for _ in range(seconds // 5):
            self.play(5, still=still, breathing=None)
            lasted_s = self.now_s - start_s
            event = Event(time_s=start_s, kind="apnea", duration_s=lasted_s, ongoing=True)
            self.changes += self.monitor.see(event, self.now_s)

    def acknowledge(self):
        for alert_id in list(self.monitor.entries):
            self.changes += self.monitor.acknowledge(alert_id, "Anna", self.now_s)

    def pause(self, seconds):
        pause = Monitoring(time_s=self.now_s, paused=True, until_s=self.now_s + seconds)
        self.changes += self.monitor.set_monitoring(pause, self.now_s)

    def care(self, resident="1", **fields):
        self.changes += self.monitor.set_care(Care(resident, self.now_s, **fields), self.now_s)

    def restart(self):
        saved = json.loads(json.dumps(self.monitor.state(), allow_nan=False))
        self.monitor = BedMonitor("a", self.settings, saved=saved)

    def raised(self):
        return list({change.entry.id: change.entry for change in self.changes}.values())

    def kinds(self):
        return [entry.alert.kind for entry in self.raised()]

    def calling(self):
        return [entry.alert.text for entry in self.monitor.entries.values() if entry.calling]


@pytest.fixture
def bed():
    return Bed()


def test_no_sign_of_life_is_urgent_after_two_minutes_whatever_the_hours():
    bed = Bed(hours="09:00-10:00", no_vitals={"hours": ""})
    bed.play(119, still=True)
    assert bed.raised() == []
    bed.play(1, still=True)
    assert bed.calling() == ["No sign of life for 2 min."]
    assert bed.raised()[0].alert.priority is Priority.HIGH


@pytest.mark.parametrize("values", [{"hours": "21:00-07:00"}, {"after_s": 5}])
def test_no_vitals_takes_no_hours_and_no_delay_shorter_than_a_slow_breath(values):
    with pytest.raises(SettingError, match="no_vitals"):
        updated(AlertSettings(), {"no_vitals": values})


def test_one_arrest_is_one_open_alert_for_hours(bed):
    bed.apnea(130, still=True)
    bed.play(7500, still=True)
    apnea, arrest = bed.raised()
    assert (apnea.outcome, arrest.follows) == ("replaced", apnea.id)
    assert bed.calling() == ["No sign of life for 2 h."]
    assert list(bed.monitor.entries) == [arrest.id]


def test_an_apnea_stays_an_alert_where_no_vitals_is_switched_off():
    bed = Bed(no_vitals={"enabled": False})
    bed.apnea(100, still=True)
    bed.play(100, still=True)
    assert bed.calling() == ["No breathing seen for 100 s."]


def test_an_arrest_after_an_acknowledged_apnea_calls(bed):
    bed.apnea(70)
    bed.acknowledge()
    bed.play(80)
    bed.apnea(60, still=True)
    assert bed.calling() == ["No breathing seen for 60 s."]
    bed.acknowledge()
    bed.play(60, still=True)
    assert bed.calling() == ["No sign of life for 2 min."]


def test_apneas_that_nobody_has_answered_stay_one_alert(bed):
    for _ in range(5):
        bed.apnea(70)
        bed.play(40)
    assert len(bed.raised()) == 1


def test_stillness_that_returns_after_a_few_breaths_calls_again(bed):
    bed.play(125, still=True)
    bed.acknowledge()
    bed.play(5)
    bed.play(120, still=True)
    assert (len(bed.raised()), len(bed.calling())) == (2, 1)


def test_life_or_an_empty_bed_ends_no_vitals_and_a_silent_sensor_does_not(bed):
    bed.play(125, still=True)
    for _ in range(100):
        silent = SignsOfLife(time_s=bed.now_s, reason=Reason.SENSOR_SILENT)
        assert bed.monitor.see(silent, bed.now_s) == []
    bed.play(30)
    bed.play(125, still=True)
    bed.play(1, "empty")
    assert [x.active for x in bed.raised() if x.cause == "no_vitals"] == [False, False]


@pytest.mark.parametrize(
    ("alerts", "text"),
    [
        ({}, "Left the bed or stopped breathing."),
        ({"hours": "09:00-10:00"}, "No sign of life for 2 min: left the bed or stopped breathing."),
    ],
)
def test_an_exit_that_may_be_an_arrest_says_so_once_at_any_hour(alerts, text):
    bed = Bed(**alerts)
    bed.play(40, still=True, ambiguous=True)
    bed.play(100, "empty", still=True, ambiguous=True)
    assert [change.entry.alert.text for change in bed.changes] == [text]


def test_an_acknowledged_arrest_keeps_reminding_and_a_possible_exit_reminds_once():
    for ambiguous, calls in ((False, [1, 2, 3, 4]), (True, [1, 2])):
        bed = Bed()
        bed.play(120, still=True, ambiguous=ambiguous)
        for _ in range(3):
            bed.acknowledge()
            bed.play(299, still=True, ambiguous=ambiguous)
            assert bed.calling() == []
            bed.play(1, still=True, ambiguous=ambiguous)
        assert [entry.call for entry in bed.raised()] == calls


def test_a_marked_worsening_calls_again_and_a_slight_one_only_changes_the_text():
    bed = Bed(heart_rate={"high_per_minute": 110})
    bed.play(125, heart=112)
    bed.acknowledge()
    bed.play(30, heart=120)
    bed.play(5, heart=200)
    bed.play(25, heart=120)
    [entry] = bed.raised()
    assert entry.alert.text == "Heart rate 120/min, above 110 for 3 min."
    bed.restart()
    bed.play(30, heart=145)
    assert bed.calling() == ["Heart rate 145/min, above 110 for 3 min."]
    assert [x.outcome for x in bed.raised()] == ["replaced", ""]


@pytest.mark.parametrize("heart", [25, 0])
def test_a_very_slow_heart_alerts(bed, heart):
    bed.play(125, heart=heart)
    assert bed.calling() == [f"Heart rate {heart}/min, below 40 for 2 min."]


def test_a_rate_that_swings_between_both_limits_alerts(bed):
    for _ in range(12):
        bed.play(20, heart=150)
        bed.play(20, heart=30)
    assert "heart_rate" in bed.kinds()
    assert len(bed.calling()) == 1


def test_a_rate_that_has_recovered_says_so_and_does_not_remind():
    bed = Bed(heart_rate={"remind_after_s": 60})
    bed.play(125, heart=140)
    bed.acknowledge()
    bed.play(100)
    [entry] = bed.raised()
    assert entry.alert.text == "Heart rate was 140/min, above 130 for 2 min. It is back in range."


def test_a_jittering_rate_changes_its_text_rarely(bed):
    rng = random.Random(1)
    for _ in range(360):
        bed.play(5, heart=rng.gauss(150, 2))
    assert len(bed.changes) < 25


def test_lasting_shaking_is_reported_as_such(bed):
    bed.play(15, shaking=True, **NO_RATES)
    bed.play(5)
    assert bed.raised() == []
    bed.play(20, shaking=True, **NO_RATES)
    assert bed.calling() == ["Strong shaking for 20 s, as in a seizure."]
    bed.play(1300, shaking=True, **NO_RATES)
    assert bed.kinds() == ["shaking"]


def test_a_living_resident_without_rates_is_a_milder_alert_despite_a_stray_value(bed):
    bed.play(700, **NO_RATES)
    bed.play(5)
    bed.play(500, **NO_RATES)
    assert bed.raised() == []
    bed.play(110, **NO_RATES)
    assert bed.calling() == ["No breathing rate or heart rate could be measured for 20 min."]
    assert bed.raised()[0].alert.priority is Priority.MEDIUM
    bed.play(40)
    assert not bed.monitor.entries


def test_one_unknown_rate_is_a_notice_after_an_hour_unless_the_bed_has_no_sensor_for_it(bed):
    results = [x for at in range(3700) for x in second(EVENING_S + at, heart=None)]
    assert [(x.text, x.priority) for x in alerts_in(results)] == [
        ("No heart rate could be measured for 1 h.", Priority.LOW)
    ]
    no_sensor = [
        replace(x, reason=Reason.NO_SENSOR) if x.reason is Reason.MOVEMENT else x for x in results
    ]
    assert alerts_in(no_sensor) == []


def test_a_second_exit_leaves_the_first_to_be_seen_and_they_do_not_pile_up_for_ever(bed):
    for count in range(1, 30):
        bed.play(12)
        bed.play(2, "empty")
        assert len(bed.monitor.entries) == min(count, MOST_UNSEEN + 1)


def test_a_pause_suspends_an_alert_and_the_time_out_of_bed_runs_on():
    bed = Bed(out_of_bed={"after_s": 100})
    bed.play(50, "empty")
    bed.pause(60)
    bed.restart()
    bed.play(58, "empty")
    [left] = bed.raised()
    assert (left.active, left.suspended, bed.calling()) == (True, True, [])
    bed.play(2, "empty")
    assert bed.calling() == ["Left the bed.", "Out of bed for 100 s."]
    assert bed.raised()[0].id == left.id


def test_an_arrest_calls_during_a_pause_until_it_is_answered(bed):
    bed.pause(900)
    bed.play(120, still=True)
    assert bed.calling() == ["No sign of life for 2 min."]
    bed.acknowledge()
    bed.play(770, still=True)
    assert bed.calling() == []
    bed.play(10, still=True)
    assert bed.calling() == ["No sign of life for 15 min."]


def test_at_a_pauses_end_what_lasts_is_raised_and_what_has_passed_is_not(bed):
    bed.pause(200)
    bed.apnea(70)
    bed.play(129, heart=150)
    assert bed.raised() == []
    bed.play(1, heart=150)
    assert bed.kinds() == ["heart_rate"]


def test_leaving_right_after_a_pause_in_which_the_bed_was_made_is_an_exit(bed):
    bed.pause(24)
    bed.play(20, "empty")
    bed.play(5)
    bed.play(1, "empty")
    assert bed.calling() == ["Left the bed."]


@pytest.mark.parametrize("stage_restarts", [False, True])
def test_the_time_since_the_last_turn_outlasts_restarts(stage_restarts):
    bed = Bed(turn_overdue={"after_s": 900})
    for _ in range(2):
        bed.play(400)
        bed.restart()
        bed.now_s += 30
        bed.turned_s = bed.now_s if stage_restarts else bed.turned_s
    bed.play(30)
    assert bed.raised() == []
    bed.play(1)
    assert bed.calling() == ["No turn for 15 min."]


def test_getting_up_restarts_the_turn_clock_also_while_posture_is_shed(bed):
    bed.play(100)
    bed.monitor.see(Presence(time_s=bed.now_s, state=Occupancy.EMPTY), bed.now_s)
    bed.turned_s = bed.now_s = bed.now_s + 60
    bed.play(11)
    assert bed.monitor.rules.turns.since_turn_s == 10


def test_a_recorded_repositioning_restarts_the_turn_clock():
    bed = Bed(turn_overdue={"after_s": 100})
    bed.care()
    bed.play(110)
    bed.care(repositioned_s=bed.now_s)
    bed.restart()
    bed.play(100)
    assert [entry.active for entry in bed.raised()] == [False]
    bed.play(1)
    assert len(bed.calling()) == 1


def test_a_plan_takes_effect_at_once_on_alerts_that_are_open(bed):
    bed.care()
    bed.play(125, heart=140, breathing=30)
    off = {"breathing_rate": {"enabled": False}}
    bed.care(plan={"heart_rate": {"high_per_minute": 150}, **off})
    assert (bed.calling(), len(bed.raised())) == ([], 2)
    bed.care(plan={"heart_rate": {"high_per_minute": 150}})
    assert bed.calling() == ["Breathing rate 30/min, above 25 for 2 min."]


def test_a_plan_that_does_not_fit_the_bed_is_said_and_the_beds_limits_stay(bed):
    bed.care(plan={"heart_rate": {"low_per_minute": 135}})
    changes = bed.monitor.check_equipment(bed.now_s, 0.0, 20.0, {})
    assert [change.entry.alert.kind for change in changes] == ["plan_refused"]
    assert bed.monitor.settings == bed.settings


def test_a_new_resident_inherits_no_alert_no_absence_and_no_turn():
    bed = Bed(out_of_bed={"after_s": 30})
    bed.care("1")
    bed.play(125, heart=150)
    bed.play(20, "empty")
    bed.care("2")
    assert {entry.outcome for entry in bed.raised()} == {"resident_changed"}
    bed.play(60, "empty")
    assert not bed.monitor.entries
    bed.play(5)
    bed.care("3")
    bed.play(1, "empty")
    assert bed.calling() == ["Left the bed."]


def test_an_admission_does_not_silence_an_arrest(bed):
    bed.play(125, still=True)
    bed.care()
    bed.play(1, still=True)
    assert bed.calling() == ["No sign of life for 2 min."]


def test_an_away_residents_empty_bed_raises_nothing_but_someone_dying_in_it_does():
    bed = Bed(out_of_bed={"after_s": 30})
    bed.care(away=True)
    bed.play(200, "empty", still=True, ambiguous=True)
    bed.care(away=False)
    bed.play(100, "empty", still=True, ambiguous=True)
    assert bed.raised() == []
    bed.care(away=True)
    bed.play(10)
    bed.play(120, still=True)
    assert bed.kinds() == ["no_vitals"]


def test_two_copies_of_an_alert_join_alike_in_either_order(bed):
    bed.play(125, heart=140)
    bed.play(60, heart=170)
    bed.acknowledge()
    bed.play(125)
    copies = [change.entry for change in bed.changes]
    for one in copies:
        assert merged(one, copies[-1]).same_state(copies[-1])
        assert all(merged(one, other).same_state(merged(other, one)) for other in copies)


def test_a_recordings_alerts_keep_their_first_text_and_get_their_end():
    states = ["in_bed"] * 10 + ["empty"] * 1500 + ["in_bed"] * 20
    found = alerts_in(x for at, state in enumerate(states) for x in second(float(at), state))
    assert [(x.text, x.raised_s, x.cleared_s) for x in found] == [
        ("Left the bed.", 11, 1520),
        ("Out of bed for 20 min.", 1211, 1520),
    ]
    assert all(math.isnan(alert.acknowledged_s) for alert in found)


@pytest.mark.parametrize(
    ("sensors", "kinds"),
    [
        (["pressure", "accelerometers"], set()),
        (["pressure"], {"heart_rate"}),
        (["strips"], {"on_edge", "turn_overdue"}),
    ],
)
def test_a_beds_sensors_tell_which_alerts_it_cannot_give(sensors, kinds):
    assert unavailable_alerts(sensors).keys() == kinds
    assert "no_vitals" in unavailable_alerts(["environment"])
