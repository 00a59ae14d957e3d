"""Settings that change while the station runs."""

import pytest

from bed_alerts.care import Care
from bed_common.errors import InputError
from bed_common.results import BreathingRate
from bed_common.settings import nested, updated
from bed_station.retuning import retune_bed, retune_station
from bed_station.store import audit
from support.station import Site


def change(site, name, value):
    settings = updated(site.ward.bed("a").settings, nested({f"alerts.{name}": value}))
    return retune_bed(site.ward, "a", settings)


def test_new_limits_raise_an_alert_that_wider_ones_leave_on_the_page(tmp_path):
    site = Site(tmp_path)
    site.play(10, heart=110)
    change(site, "heart_rate.high_per_minute", 100)
    site.play(130, heart=110)
    assert site.active() == ["heart_rate"]
    change(site, "heart_rate.high_per_minute", 130)
    assert site.active() == []
    assert [alert["kind"] for alert in site.shown()["alerts"]] == ["heart_rate"]

    site.ward.journal.flush()
    logged = audit.read(site.database, 0, audit.LATEST_S, 10, lambda _: True)
    assert logged[-1].detail == "alerts.heart_rate.high_per_minute from 130.0 to 100.0"


@pytest.mark.parametrize(
    ("state", "name", "value"),
    [("empty", "bed_exit.enabled", False), ("on_edge", "on_edge.after_s", 600)],
)
def test_a_change_that_could_end_an_alert_waits_for_its_acknowledgement(
    tmp_path, state, name, value
):
    site = Site(tmp_path)
    site.play(60)
    site.play(20, state)
    (alert,) = site.raised()
    with pytest.raises(InputError, match="acknowledge it first"):
        change(site, name, value)
    assert site.active() == [alert.kind]
    site.ward.acknowledge(alert.alert_id, "Sam")
    assert ("No bed_exit alert is raised" in change(site, name, value)) == (value is False)


def test_a_care_plan_stays_above_the_beds_settings(tmp_path):
    site = Site(tmp_path)
    site.ward.set_care("a", Care("r", plan={"heart_rate": {"high_per_minute": 90}}))
    assert "care plan overrides" in change(site, "heart_rate.high_per_minute", 120)
    assert site.ward.bed("a").alert_settings.heart_rate.high_per_minute == 90
    with pytest.raises(InputError, match="care plan would no longer fit"):
        change(site, "heart_rate.low_per_minute", 100)


def test_a_shorter_retention_deletes_only_after_a_time_to_put_it_right(tmp_path, monkeypatch):
    site, deletions = Site(tmp_path), []
    monkeypatch.setattr(site.ward.keeper.store, "delete_before", lambda *x: deletions.append(x))
    assert "10 min" in retune_station(site.ward, updated(site.settings, {"keep_days": 3}))
    for step_s, count in ((599, 0), (2, 1)):
        site.steady_s += step_s
        site.ward.keeper.work()
        assert len(deletions) == count


def test_the_page_says_that_a_papers_breathing_method_raises_no_apnea_alert(tmp_path):
    site = Site(tmp_path)
    for method, kinds in (("chang", ["breathing_pause"]), ("auto", [])):
        site.ward.see("a", BreathingRate(time_s=site.now_s, span_s=5.0, method=method))
        assert [x["kind"] for x in site.shown()["unavailable_alerts"]] == kinds
