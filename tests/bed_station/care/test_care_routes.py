"""The handover, the turning chart, accumulated pressure and the weeks, through the API."""

import html
from datetime import date

import numpy as np
import pytest

from bed_common.results import Event, MeanPressure
from bed_research.trends.history import made_up_night, store_history
from bed_station.store.nights import NightStore
from support.station import EVENING_S, Site

LAST_NIGHT = date(2026, 3, 1)
BY = {"by": "Anna"}
CALM = {"breathing_rate": 15, "heart_rate": 60, "restlessness": 5, "apneas": 2}
GOOD_NIGHT = CALM | {"time_in_bed": 8, "sleep": 7, "exits": 1}


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path, {"a": {}, "b": {"alerts": {"turn_overdue": {"after_s": 60}}}, "c": {}})
    site.client = site.serve()
    yield site
    site.close()


def post(site, path, **body):
    status, answer, _ = site.client.send("POST", path, BY | body)
    assert status == 200, answer
    return answer


def admit(site, bed, name, assign=False):
    resident = post(site, "/api/residents", name=name)["id"]
    post(site, f"/api/beds/{bed}/admit", resident=resident)
    if assign:
        post(site, f"/api/beds/{bed}/assign", resident=resident)
    return resident


def store(site, bed, day, figures):
    night = made_up_night(day, "UTC", figures, np.random.default_rng(0))
    NightStore(site.database).save(bed, [night])


def rows(site, path="/api/handover"):
    return {row["bed"]: row for row in site.client.get(path)["rows"]}


def test_a_lasting_rise_is_noticed_follows_the_resident_and_leads_the_handover(site, tmp_path):
    store_history(tmp_path, "b", "UTC", LAST_NIGHT, 12, 2, {"breathing_rate": 7}, rise_nights=2)
    store(site, "a", LAST_NIGHT, GOOD_NIGHT)
    [notice] = site.client.get("/api/beds/b/weeks")["notices"]
    assert notice["text"].startswith("Breathing ")
    assert notice["text"].endswith(", for two nights.")
    assert notice["since"] == "2026-02-28"

    resident = admit(site, "b", "Ada", assign=True)
    site.now_s += 1
    post(site, "/api/beds/c/admit", resident=resident)
    weeks = site.client.get(f"/api/residents/{resident}/weeks?nights=14")
    breathing = weeks["measures"][0]
    assert (weeks["notices"], weeks["simulated"], len(weeks["dates"])) == ([notice], True, 14)
    assert breathing["unusual"] == [False] * 12 + [True] * 2
    assert breathing["values"][-1] > breathing["usual"]["high"] + 4
    assert all(measure["usual"] for measure in weeks["measures"])

    handover = rows(site)
    assert list(handover) == ["c", "a", "b"]
    assert notice["text"] in handover["c"]["attention"]
    assert (handover["a"]["attention"], handover["b"]["night"]) == ([], None)
    assert site.client.get("/api/beds/b/weeks")["notices"] == []


def test_a_bad_night_is_shown_though_unscored_and_its_report_agrees(site):
    store(site, "a", date(2026, 2, 28), GOOD_NIGHT)
    store(site, "a", LAST_NIGHT, CALM | {"time_in_bed": 2, "sleep": 58 / 60, "exits": 5})
    site.now_s = EVENING_S - 2 * 3600
    site.play(5)
    row = rows(site)["a"]
    assert row["attention"] == ["Slept only 58 min.", "Got up 5 times."]
    assert site.client.get("/api/nights")["nights"][0] == row["night"] | {"bed": "a"}
    assert (row["night"]["scored"], row["night"]["unfinished"]) == (False, False)
    report = html.unescape(site.client.get(row["report_url"]))
    for name in ("in_bed", "sleep", "efficiency", "exits", "sqi"):
        assert f"<dd>{row['night']['words'][name]}<" in report


def test_a_resident_without_data_and_an_urgent_alert_need_attention(site):
    store(site, "a", date(2026, 2, 28), GOOD_NIGHT)
    admit(site, "a", "Ada", assign=True)
    site.play(130, each={"c": {"heart": 150.0}})
    handover = rows(site)
    assert (next(iter(handover)), handover["c"]["level"]) == ("c", "high")
    assert "150" in handover["c"]["attention"][0]
    assert (handover["a"]["night"], handover["a"]["attention"]) == (None, ["No data last night."])
    assert "150/min" in site.client.get("/api/beds/c/nights/2026-03-02/report.html")


def test_the_turning_chart_shows_who_is_due_and_a_repositioning_restarts_the_clock(site):
    site.play(5)
    site.ward.see("a", Event(time_s=site.now_s, kind="turn", duration_s=2))
    for second in range(70):
        site.play(1, pose="left", since_turn_s=second, each={"c": {"state": "empty"}})
    chart = rows(site, "/api/turning")
    assert list(chart) == ["b", "a", "c"]
    assert [row["overdue"] for row in chart.values()] == [True, False, False]
    assert (chart["c"]["due_s"], chart["c"]["why_not"]) == (None, "empty")
    assert [(x["source"], x["posture"]) for x in chart["a"]["turns"]] == [("detected", "left")]
    assert rows(site)["b"]["attention"] == ["Turn overdue: none for 1 min."]

    row = post(site, "/api/beds/b/repositionings", posture="right", note="pillow")
    assert (row["overdue"], row["due_s"]) == (False, pytest.approx(site.now_s + 60, abs=1))
    recorded = {"source": "recorded", "posture": "right", "by": "Anna", "note": "pillow"}
    assert row["turns"] == [{"time_s": site.now_s, **recorded}]
    assert site.client.get("/api/audit")["entries"][0]["action"] == "reposition"
    assert len(site.client.get("/api/audit")["entries"]) == 1
    site.play(1, "unknown")
    assert (row["seen"], site.client.get("/api/beds/b/turning")["seen"]) == (True, False)


def test_pressure_accumulates_unwatched_and_across_a_restart_and_a_pause_hides_it(site):
    def lie(epochs, unit="count"):
        for _ in range(epochs):
            values = np.float32([[8000, 4000, 0]])
            site.ward.see("a", MeanPressure(time_s=site.now_s, span_s=30, values=values, unit=unit))
            site.now_s += 30
            site.ward.keeper.work()

    assert site.client.get("/api/beds/a/accumulated_pressure")["map"] is None
    site.play(1)
    lie(60)
    site.close()
    site.restart(down_s=600)
    site.client = site.serve()
    lie(40)
    found = site.client.get("/api/beds/a/accumulated_pressure")["map"]
    assert (found["values"], found["since_s"]) == ([0.5, 0.25, 0], EVENING_S + 1)
    assert "not calibrated. 10 min without data" in found["caption"]
    lie(120, "Pa")
    found = site.client.get("/api/beds/a/accumulated_pressure")["map"]
    assert (found["relative"], found["peak"]) == (False, 60)
    post(site, "/api/beds/a/pause")
    hidden = site.client.get("/api/beds/a/accumulated_pressure")
    assert hidden == {"withheld": "paused", "map": None}


def test_bad_requests_name_their_cause_and_record_nothing(site):
    for path, body, status, cause in [
        ("/api/beds/a/weeks?nights=1e9", None, 400, "nights"),
        ("/api/turning?span_s=nan", None, 400, "span_s"),
        ("/api/residents/nobody/weeks", None, 404, "no resident"),
        ("/api/beds/x/repositionings", BY, 404, "no bed"),
        ("/api/beds/a/repositionings", {}, 400, "name"),
        ("/api/beds/a/repositionings", BY | {"posture": ["left"]}, 400, "posture"),
        ("/api/beds/a/repositionings", BY | {"note": 5}, 400, "note"),
    ]:
        found, answer, _ = site.client.send("GET" if body is None else "POST", path, body)
        assert (found, cause in answer["error"]) == (status, True), path
    assert site.client.get("/api/beds/a/turning")["turns"] == []
