"""Admitting, moving and discharging, and care plans, through the API."""

import pytest

from support.logins import BEDS, admit, post
from support.station import TONIGHT, Site

EMPTY = {"state": "empty"}


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path, BEDS)
    site.client = site.serve()
    yield site
    site.close()


def heart_rates(site, resident):
    rates = site.client.get(f"/api/residents/{resident}/nights/{TONIGHT}")["heart_rate"]
    return rates["p5_per_minute"], rates["p95_per_minute"]


def alerts(site, resident):
    found = site.client.get(f"/api/residents/{resident}/alerts")["alerts"]
    return [(alert["bed"], alert["kind"]) for alert in found]


def test_nights_and_alerts_follow_a_resident_who_moves_in_mid_night(site):
    ida = admit(site.client, "Ida <b>", "a")
    site.play(55, heart=60.0, each={"b": {"heart": 100.0}})
    site.play(5, heart=60.0, each={"a": EMPTY, "b": {"heart": 100.0}})
    post(site.client, "beds/b/admit", resident=ida)
    olle = admit(site.client, "Olle", "a")
    assert site.shown()["resident"]["name"] == "Olle"
    assert site.shown()["alerts"] == []
    site.play(55, heart=90.0, each={"b": {"heart": 64.0}})
    site.play(5, heart=90.0, each={"b": EMPTY})
    assert (heart_rates(site, ida), heart_rates(site, olle)) == ((60, 64), (90, 90))
    assert (alerts(site, ida), alerts(site, olle)) == ([("b", "bed_exit"), ("a", "bed_exit")], [])
    log = site.client.get("/api/alerts")
    assert [log["residents"][alert["id"]]["id"] for alert in log["alerts"]] == [ida, ida]
    [night] = site.client.get(f"/api/residents/{ida}/nights")["nights"]
    assert night["beds"] == ["a", "b"]
    assert "Ida &lt;b&gt;" in site.client.get(f"/api/residents/{ida}/nights/{TONIGHT}/report.html")
    stays = site.client.get("/api/beds/a/stays")["stays"]
    assert [stay["resident"]["id"] for stay in stays] == [olle, ida]


def test_an_away_resident_keeps_the_bed_but_not_what_it_measures(site):
    ida = admit(site.client, "Ida", "a")
    site.play(30)
    assert post(site.client, "beds/a/away")["resident"]["away"]
    site.play(30, heart=100.0)
    site.play(5, each={"a": EMPTY})
    other = post(site.client, "residents", name="Olle")["id"]
    assert "has a resident" in post(site.client, "beds/a/admit", 409, resident=other)["error"]
    post(site.client, "beds/a/away", away=False)
    site.play(30)
    assert (heart_rates(site, ida), alerts(site, ida)) == ((62, 62), [])
    assert post(site.client, "beds/a/discharge")["resident"] is None
    residents = site.client.get("/api/residents")["residents"]
    assert [x["status"] for x in residents] == ["discharged", "new"]


def test_a_beds_earlier_history_can_be_assigned_once(site):
    site.play(30)
    site.play(30, each={"a": EMPTY})
    ida, olle = admit(site.client, "Ida", "a"), admit(site.client, "Olle", "b")
    assert site.client.get(f"/api/residents/{ida}/nights")["nights"] == []
    assert post(site.client, "beds/a/assign", resident=ida)["stays"][0]["start_s"] is None
    assert (heart_rates(site, ida), alerts(site, ida)) == ((62, 62), [("a", "bed_exit")])
    span = {"since_s": site.now_s - 20, "before_s": site.now_s - 10}
    assert "someone else" in post(site.client, "beds/a/assign", 409, resident=olle, **span)["error"]
    assert "this resident" in post(site.client, "beds/c/assign", 409, resident=ida, **span)["error"]


def test_a_removed_beds_history_and_resident_stay_reachable(site):
    ida = admit(site.client, "Ida", "c")
    site.play(30)
    site.play(2, each={"c": EMPTY})
    site.close()
    del site.beds["c"]
    site.restart()
    site.client = client = site.serve()
    assert client.get("/api/removed-beds")["beds"] == [{"id": "c", **BEDS["c"]}]
    assert "Room 3" in client.get(f"/api/beds/c/nights/{TONIGHT}/report.html")
    assert len(client.get("/api/alerts?bed=c")["alerts"]) == 1
    post(client, "beds/c/admit", 404, resident=ida)
    post(client, "beds/a/admit", resident=ida)
    assert heart_rates(site, ida) == (62, 62)


def test_a_plan_is_in_force_at_once_follows_its_resident_and_outlasts_a_restart(site):
    ida = admit(site.client, "Ida", "a")
    plan = {"heart_rate": {"high_per_minute": 80, "after_s": 10}}
    saved = post(site.client, f"residents/{ida}/plan", alerts=plan)
    assert saved["rules"]["heart_rate"]["high_per_minute"] == 80
    assert saved["default_rules"]["heart_rate"]["high_per_minute"] == 130
    site.play(30, heart=90.0)
    assert [x["bed"] for x in site.client.get("/api/alerts")["alerts"]] == ["a"]
    post(site.client, "beds/b/admit", resident=ida)
    site.close()
    site.restart()
    client = site.serve()
    rules = [client.get(f"/api/beds/{bed}")["rules"]["heart_rate"] for bed in "ab"]
    assert [rule["high_per_minute"] for rule in rules] == [130, 80]


def test_the_second_of_two_editors_is_shown_the_firsts_plan_and_changes_nothing(site):
    path = f"residents/{admit(site.client, 'Ida', 'a')}"
    first = {"turn_overdue": {"after_s": 3600}}
    post(site.client, f"{path}/plan", alerts=first, revision=0, by="Anna")
    refused = post(site.client, f"{path}/plan", 409, alerts={}, revision=0)
    assert "Anna" in refused["error"]
    assert refused["plan"] == site.client.get(f"/api/{path}")["plan"]
    assert refused["plan"]["alerts"] == first
    assert post(site.client, f"{path}/plan", alerts={}, revision=1)["plan"]["alerts"] == {}


def test_bad_requests_name_their_cause_and_change_nothing(site):
    ida = admit(site.client, "Ida", "a")
    before, plan = site.client.get("/api/residents"), f"residents/{ida}/plan"
    for path, body, status, cause in [
        ("residents", {"name": " "}, 400, "name is empty"),
        ("residents", {"name": 5}, 400, "must be text"),
        ("residents", {"name": "Olle", "by": ""}, 400, "who you are"),
        ("residents/nobody/plan", {"alerts": {}}, 404, "no resident"),
        (plan, {}, 400, "alerts must"),
        (plan, {"alerts": {}, "revision": "1"}, 400, "whole number"),
        (plan, {"alerts": {"hart_rate": {}}}, 400, "did you mean 'heart_rate'"),
        (plan, {"alerts": {"hours": "late"}}, 400, "hours"),
        (plan, {"alerts": {"heart_rate": {"low_per_minute": 140}}}, 400, "below"),
        (plan, {"alerts": {"heart_rate": {"after_s": float("nan")}}}, 400, "after_s"),
        (plan, {"alerts": {"heart_rate": {"after_s": float("inf")}}}, 400, "finite"),
        (plan, {"alerts": {"heart_rate": {"after_s": 10**400}}}, 400, "finite"),
        ("beds/b/admit", {}, 400, "resident's id"),
        ("beds/b/admit", {"resident": "\ud800"}, 400, "resident's id"),
        ("beds/b/admit", {"resident": "nobody"}, 404, "no resident"),
        ("beds/z/admit", {"resident": ida}, 404, "no bed"),
        ("beds/b/discharge", {}, 409, "nobody is admitted"),
        ("beds/a/away", {"away": "yes"}, 400, "true or false"),
        ("beds/a/assign", {"resident": ida, "since_s": "May"}, 400, "seconds"),
        ("beds/a/assign", {"resident": ida, "before_s": 1e12}, 400, "future"),
    ]:
        assert cause in post(site.client, path, status, **body)["error"], (path, body)
    refused = post(site.client, plan, 400, alerts={"on_edge": {"after_s": -1}})
    assert refused["setting"] == "on_edge.after_s"
    assert site.client.get("/api/residents") == before


def test_the_audit_log_holds_every_change_with_its_resident(site):
    ida = admit(site.client, "Ida", "a")
    site.play(30)
    site.play(2, each={"a": EMPTY})
    [alert] = site.shown()["alerts"]
    for path, body in [
        (f"alerts/{alert['id']}/acknowledge", {"note": "Helped back"}),
        ("beds/a/pause", {"privacy": True, "note": "Privatsphäre"}),
        ("beds/a/resume", {}),
        (f"residents/{ida}/plan", {"alerts": {"on_edge": {"enabled": False}}}),
        (f"residents/{ida}", {"name": "Ida Lund"}),
        ("beds/a/assign", {"resident": ida}),
        ("beds/b/admit", {"resident": ida}),
        ("beds/b/away", {}),
        ("beds/b/away", {"away": False}),
        ("beds/b/discharge", {}),
    ]:
        site.now_s += 1
        post(site.client, path, **body)
    site.client.get(f"/api/residents/{ida}/fhir?by=Bo")
    entries = site.client.get(f"/api/audit?resident={ida}")["entries"][::-1]
    assert " ".join(x["action"] for x in entries) == (
        "add_resident admit acknowledge pause resume plan rename assign move away return"
        " discharge export"
    )
    assert {(x["by"], x["resident"]["name"]) for x in entries} == {("Bo", "Ida Lund")}
    details = {x["action"]: x["detail"] for x in entries}
    assert "Helped back" in details["acknowledge"]
    assert details["plan"] == "on_edge.enabled from default to false"


def test_privacy_is_a_choice_and_the_word_in_the_note_still_works(site):
    for body, private in [
        ({"note": "Besuch", "privacy": True}, True),
        ({"note": "Besuch"}, False),
        ({"note": "For Privacy"}, True),
    ]:
        pause = post(site.client, "beds/a/pause", **body)["pause"]
        assert (pause["privacy"], pause["note"]) == (private, body["note"])
