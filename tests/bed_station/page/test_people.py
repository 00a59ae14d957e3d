"""Residents, their care plans, and the staff's logins, on a phone."""

import zipfile

from bed_station.store.logins import Role
from support.browser import MARKUP, PHONE, confirm, expect, go, press, sign_in
from support.logins import PASSWORD, admit, post
from support.station import TONIGHT, make_certificate

BEDS = {"a": {"label": "Room 1", "wing": "east"}, "b": {"label": "Room 2", "wing": "west"}}


def test_a_resident_is_admitted_moved_away_discharged_exported_and_erased(station, visit):
    site = station(BEDS)
    page = visit(site, "#/bed/a", screen=PHONE)
    press(page, "Admit a resident")
    page.get_by_label("Name", exact=True).fill(MARKUP)
    confirm(page, "Admit")
    page.get_by_role("link", name=MARKUP).click()
    expect(page.locator("#resident-nights")).to_have_text("No nights so far.")
    press(page, "Assign history")
    confirm(page, "Assign")
    expect(page.locator("#resident-nights tbody tr")).to_have_count(1)
    press(page, "Move")
    page.get_by_label("To which bed").select_option("Room 2")
    confirm(page, "Move")
    expect(page.locator("#resident-heading")).to_contain_text("Admitted · Room 2")
    for button, agreed, state in [
        ("Away", "Mark as away", "Away · Room 2"),
        ("Back", "Mark as back", "Admitted · Room 2"),
        ("Discharge", "Discharge", "Discharged"),
    ]:
        site.play(5)
        press(page, button)
        confirm(page, agreed)
        expect(page.locator("#resident-heading")).to_contain_text(state)
    press(page, "Export")
    with page.expect_download() as download:
        confirm(page, "Export")
    assert any(TONIGHT in name for name in zipfile.ZipFile(download.value.path()).namelist())
    press(page, "Erase")
    page.get_by_label("Type their name").fill("someone else")
    press(page, "Erase for good")
    assert len(site.client.get("/api/residents")["residents"]) == 1
    page.get_by_label("Type their name").fill(MARKUP)
    confirm(page, "Erase for good")
    expect(page.locator("#residents")).to_contain_text("Nobody has been admitted")
    go(page, "#/audit")
    actions = ["Erased", "Exported", "Discharged", "Moved", "History assigned", "Admitted"]
    expect(page.locator("#audit-table td:first-child")).to_contain_text(actions)
    expect(page.locator("#audit")).not_to_contain_text(MARKUP)


def test_dates_name_nights_from_noon_to_noon_at_the_facility(station, visit):
    site = station(BEDS, timezone="Europe/Berlin")
    resident = admit(site.client, "Resident 1", "a")
    page = visit(site, f"#/resident/{resident}")
    press(page, "Export")
    for end in ("From the night of", "To the night of"):
        page.get_by_label(end).fill("2026-03-28")
    with page.expect_request("**/export.zip?*") as asked:
        confirm(page, "Export")
    # The clocks go forward in that night: from 11:00 to 10:00 UTC.
    assert asked.value.url.endswith("since_s=1774695600&before_s=1774778400")


def test_a_care_plan_is_checked_and_merged_with_another_editors(station, visit):
    site = station(BEDS)
    resident = admit(site.client, "Resident 1", "a")
    page = visit(site, f"#/plan/{resident}", screen=PHONE)
    lowest = page.get_by_role("group", name="Heart rate").get_by_label("Lowest rate")
    lowest.fill("140")
    press(page, "Save plan")
    refusal = page.locator("#plan-refusal")
    expect(refusal).to_contain_text("Heart rate, lowest rate, /min: must be below the highest rate")
    expect(lowest).to_be_focused()
    lowest.fill("45")
    page.get_by_label("Turn every").fill("180")
    theirs = {"on_edge": {"enabled": False}, "silent_after_s": 20}
    post(
        site.client,
        f"residents/{resident}/plan",
        alerts={**theirs, "heart_rate": {"low_per_minute": 50}},
    )
    press(page, "Save plan")
    expect(refusal).to_contain_text("Not saved: Bo changed this plan")
    expect(refusal).to_contain_text("50 (yours: 45)")
    assert site.client.get("/api/beds/a")["rules"]["heart_rate"]["low_per_minute"] == 50
    press(page, "Save plan")
    expect(page.locator("#resident-plan")).to_contain_text("Outside 45–130/min")
    mine = {"heart_rate": {"low_per_minute": 45}, "turn_overdue": {"after_s": 10800}}
    assert site.client.get(f"/api/residents/{resident}")["plan"]["alerts"] == theirs | mine


def test_a_viewer_sees_their_wing_and_no_buttons_and_nothing_once_removed(station, visit, tmp_path):
    users = {"Ada": {}, "Vera": {"role": Role.VIEWER, "wings": ["east"]}}
    site = station(BEDS, users, **make_certificate(tmp_path))
    site.play(1, "empty")
    page = visit(site, "#/bed/a", screen=PHONE, name=None)
    sign_in(page, "Vera")
    expect(page.locator("#bed-label")).to_have_text("Room 1")
    expect(page.locator("#person")).to_have_text("Vera (viewer, east)")
    expect(page.locator(".alert .where")).to_have_text(["Room 1"])
    expect(page.locator("[data-needs]:visible")).to_have_count(0)
    site.logins.remove("Vera")
    expect(page.locator("#lost")).to_contain_text("Signed out")
    assert "Room 1" not in page.locator("body").inner_text()
    expect(page.get_by_role("link", name="Sign in")).to_have_attribute("href", "/login#/bed/a")


def test_a_reports_link_survives_signing_in_and_signing_out_says_when_it_fails(station, visit):
    site = station(BEDS, {"Ada": {}})
    page = visit(site, f"api/beds/a/nights/{TONIGHT}/report.html", name=None)
    sign_in(page, "Ada")
    expect(page.locator("h1")).to_contain_text("Room 1")
    # The same server under another name is another origin.
    page.goto(f"{site.url}login?next={site.url.replace('127.0.0.1', 'localhost')}")
    sign_in(page, "Ada")
    expect(page).to_have_url(site.url)
    expect(page.locator("#person")).to_contain_text("Ada")
    page.route("**/api/session", lambda route: route.abort())
    press(page, "Sign out")
    expect(page.locator("#failure")).to_contain_text("may still be signed in as Ada")
    page.unroute("**/api/session")
    press(page, "Sign out")
    expect(page).to_have_url(f"{site.url}login")


def test_an_administrator_adds_and_removes_logins_but_not_the_last_administrator(station, visit):
    site = station(BEDS, {"Ada": {}})
    page = visit(site, "#/logins", screen=PHONE, name=None)
    sign_in(page, "Ada")
    press(page, "Add a login")
    page.get_by_label("Name", exact=True).fill("Nina/2")
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_label("west").check()
    confirm(page, "Save")
    nina = page.locator("#logins tr", has_text="Nina/2")
    expect(nina).to_contain_text("Nursewest")
    press(nina, "Remove")
    confirm(page, "Remove")
    expect(nina).to_have_count(0)
    press(page, "Remove")
    press(page.locator("dialog"), "Remove")
    expect(page.locator("dialog [role=alert]")).to_contain_text("administrator")
