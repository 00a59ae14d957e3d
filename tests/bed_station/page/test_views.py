"""The ward and bed views, the turning chart and the handover."""

import re
from datetime import date

import numpy as np

from bed_common.health import Health, Level
from bed_common.mats import PROFILES
from bed_common.results import BreathingRate, HeartRate, MeanPressure, Reason
from bed_common.samples import Pressure, Waveform
from bed_processing.overload import SHED_FROM
from bed_research.trends.history import store_history
from support.browser import DESK, MARKUP, PHONE, TABLET, confirm, cut_off, expect, go, press
from support.logins import admit

LONG = "St Mary Wing, Room 12, bed A (window)"


def test_the_bed_view_has_pictures_trends_and_reports_and_can_be_paused(station, visit):
    site = station({"a": {"label": "Room 1"}})
    frame = np.arange(195, dtype=np.float32).reshape(1, 13, 15)
    site.ward.see("a", MeanPressure(time_s=site.now_s, span_s=30.0, values=frame[0]))
    site.play(30)
    page = visit(site)
    assert site.ward.watched() == set()
    page.click(".tile")
    expect(page.locator("#map-note")).to_have_text("Waiting for the mat")
    assert site.ward.watched() == {"a"}
    expect(page.locator("#accumulated-caption")).to_contain_text(re.compile("[Rr]elative"))
    site.ward.see_picture("a", Pressure(np.zeros(1), frame, 8.0, mat=PROFILES["pisa"]))
    site.ward.see_picture("a", Waveform(np.arange(9.0), np.sin(np.arange(9, dtype="f4")), 1.0))
    expect(page.locator("#map-note")).to_be_hidden()
    for chart in ("#wave .line", "#trends .line.heart", "#trends .posture"):
        expect(page.locator(chart)).to_have_count(1)
    with page.expect_popup() as report:
        page.get_by_role("link", name="Report", exact=True).click()
    expect(report.value.locator("h1")).to_contain_text("Room 1")
    report.value.close()
    page.click("#pause")
    page.get_by_label("For privacy").check()
    page.get_by_label("Note").fill("Privatsphäre")
    confirm(page, "Pause")
    expect(page.locator("#bed-notice")).to_contain_text("22:15, for privacy: Privatsphäre (Anna)")
    assert site.shown()["pause"]["privacy"]
    expect(page.locator("#map-note, #accumulated-note, #trends-note")).to_have_text(["Paused"] * 3)
    page.get_by_role("button", name="Resume monitoring").click()
    expect(page.locator("#readings")).to_contain_text("62")


def test_a_hundred_beds_fit_a_tablets_width_and_a_lost_host_is_one_row(station, visit):
    beds = {f"b{x}": {"label": f"Room {x}", "host": f"wing_{x // 50}"} for x in range(100)}
    site = station(beds)
    page = visit(site)
    site.play(16, heart=118, since_turn_s=6900, each={f"b{x}": {"state": None} for x in range(50)})
    expect(page.locator(".alert")).to_contain_text("50 beds")
    expect(page.locator(".tile")).to_have_count(100)
    expect(page.locator(".tile").last).to_contain_text("1 h 55")
    assert cut_off(page) == []
    page.get_by_label("Find a bed").fill("room 77")
    expect(page.locator(".tile")).to_have_count(1)


def test_a_bed_says_which_alerts_its_sensors_cannot_give(station, visit):
    page = visit(station({"a": {"sensors": ["pressure"]}}))
    expect(page.locator(".tile .lacks")).to_contain_text("heart rate")
    page.click(".tile")
    expect(page.locator("#bed-lacks")).to_contain_text("“Heart rate”")
    expect(page.locator("#rules tr", has_text="Heart rate")).to_contain_text("Cannot be given")


def test_a_rate_that_an_overloaded_host_leaves_out_is_not_blamed_on_the_sensor(station, visit):
    site = station({"a": {}})
    level = SHED_FROM["heart"]
    site.play(1, health={"processing": Health(Level.WARN, "Overloaded.", {"shed": level})})
    for rate in (HeartRate, BreathingRate):
        site.ward.see("a", rate(time_s=site.now_s, span_s=10.0, reason=Reason.SENSOR_SILENT))
    expect(visit(site).locator(".vital small")).to_have_text(["Host overloaded", "Sensor silent"])


def test_the_turning_chart_puts_who_is_due_first_and_records_a_repositioning(station, visit):
    site = station({"a": {}, "b": {"alerts": {"turn_overdue": {"after_s": 60}}}})
    for second in range(130):
        site.play(1, since_turn_s=6.0 + second)
    page = visit(site, "#/turning", screen=PHONE)
    first = page.locator("#turning tbody tr").first
    expect(first).to_contain_text("bOverdue by 1 min")
    expect(page.locator(".alert")).to_have_count(1)
    press(first, "Record turn")
    page.get_by_label("New position").select_option("Left side")
    page.get_by_label("Note").fill(MARKUP)
    confirm(page, "Record")
    site.play(1, since_turn_s=136.0)
    expect(page.locator(".alert")).to_have_count(0)
    expect(page.locator("#turning .recorded")).to_have_count(1)
    go(page, "#/bed/b")
    expect(page.locator("#bed-turning")).to_contain_text(f"RepositionedLeft sideAnna{MARKUP}")


def test_the_handover_puts_attention_first_and_prints_forty_beds_on_two_sheets(station, visit):
    site = station({f"b{x}": {"label": f"{LONG} {x}"} for x in range(40)})
    site.now_s += 8 * 3600
    site.play(30)
    site.play(2, each={f"b{x}": {"state": "empty"} for x in range(30, 40)})
    site.ward.keeper.work(save_all=True)
    page = visit(site, "#/reports", screen=PHONE)
    first = page.locator("#reports tbody tr").first
    expect(first).to_contain_text(f"{LONG} 30")
    expect(first.locator(".remarks")).to_contain_text(re.compile("left the bed", re.IGNORECASE))
    first.scroll_into_view_if_needed()
    for part in (first.locator(".whose"), first.get_by_role("link", name="Report")):
        expect(part).to_be_in_viewport(ratio=0.99)
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) in (1, 2)


def test_weeks_show_a_lasting_change_and_the_list_agrees_with_the_report(station, visit, tmp_path):
    store_history(tmp_path, "a", "UTC", date(2026, 3, 1), nights=14, rise={"breathing_rate": 7})
    page = visit(station({"a": {}}), "#/bed/a")
    expect(page.locator("#bed-weeks .notice").first).to_contain_text(
        re.compile(r"Breathing \d+, us")
    )
    breathing = page.locator(".measure", has_text="Breathing")
    expect(breathing.locator("circle").last).to_contain_class("unusual")
    expect(page.locator("#bed-weeks")).to_contain_text("These nights are simulated")
    tonight, last_night = (page.locator("#nights tbody tr").nth(row) for row in (0, 1))
    expect(tonight).to_contain_text("Not finished")
    with page.expect_popup() as report:
        last_night.get_by_role("link", name="Report").click()
    assert report.value.url.endswith("#night")
    for figure in last_night.locator(".number").all_inner_texts()[:4]:
        expect(report.value.locator("body")).to_contain_text(figure)


def test_no_view_cuts_off_long_labels_and_names_on_any_screen(station, visit):
    site = station({"a": {"label": LONG}, "b": {"label": "W" * 40}})
    name = f"Wolfeschlegelsteinhausenbergerdorff {MARKUP}"
    resident = admit(site.client, name, "a")
    site.play(30)
    site.play(1, "empty")
    site.ward.acknowledge(site.raised()[0].alert_id, name)
    page = visit(site)
    views = ["ward", "bed/a", "turning", "reports", "residents", "log", "audit", "history/a"]
    for view in [*views, f"resident/{resident}", f"plan/{resident}"]:
        go(page, f"#/{view}")
        shown = page.locator("#" + view.partition("/")[0])
        expect(shown).to_contain_text(name)
        expect(shown).not_to_contain_text("Loading…")
        for screen in (PHONE, TABLET, DESK):
            page.set_viewport_size(screen)
            assert cut_off(page) == [], (view, screen)
