"""The page, in headless Chromium."""

import shutil

import numpy as np
import pytest

from bed_common.mats import PROFILES
from bed_common.samples import Pressure, Waveform
from bed_station.store.logins import Logins
from support.station import Site, make_certificate

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

TABLET = {"width": 820, "height": 1180}
LABEL = "<img src=x onerror=alert(1)>"
COUNT_TONES = """
    const start = OscillatorNode.prototype.start;
    window.tones = [];
    OscillatorNode.prototype.start = function (at) {
        tones.push(this.frequency.value);
        start.call(this, at);
    };
"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("chromium is not on PATH")
    expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser, tmp_path):
    """Open a new station's page. It must raise no error and ask no other host for anything."""
    context = browser.new_context(viewport=TABLET, ignore_https_errors=True)
    context.set_default_timeout(60_000)
    context.add_init_script(COUNT_TONES)
    sites, errors, asked = [], [], []
    context.on("weberror", lambda error: errors.append(error.error))
    context.on("console", lambda line: "Security Policy" in line.text and errors.append(line.text))
    context.on("request", lambda request: asked.append(request.url))

    def start(beds, **settings):
        site = Site(tmp_path, beds, **settings)
        sites.append(site)
        site.play(6)
        site.serve()
        page = context.new_page()
        page.goto(site.url)
        return site, page

    yield start
    context.close()
    sites[0].close()
    assert errors == []
    assert all(url.startswith(sites[0].url) for url in asked)


def test_an_exit_moves_its_bed_first_sounds_and_is_acknowledged_by_name(visit):
    site, page = visit({"a": {}, "b": {"label": LABEL}})
    expect(page.locator(".tile").first).to_contain_text("62")
    page.click("#sound")
    site.play(1, each={"b": {"state": "empty"}})
    expect(page.locator(".tile").first).to_contain_text(f"{LABEL}Bed emptySince 22:00Left the bed")
    expect(page).to_have_title("(1) Alert · smartbed")
    page.wait_for_function("() => tones.includes(880)")
    page.get_by_role("button", name="Acknowledge").click()
    page.get_by_label("Your name").fill("<b>Anna</b>")
    page.keyboard.press("Enter")
    expect(page.locator(".alert")).to_contain_text("Seen by <b>Anna</b>")
    page.get_by_role("link", name="Alert log").click()
    expect(page.locator("#log tbody")).to_contain_text(LABEL)
    assert page.locator("img").count() == 0


def test_lost_beds_and_a_lost_station_show_words_and_no_numbers_until_they_return(visit):
    site, page = visit({"a": {}, "b": {}, "c": {}})
    site.play(7, each={"a": {"state": None}, "b": {"state": "no_results"}})
    expect(page.locator(".tile .now")).to_have_text(["Unreachable", "Out of date", "On back"])
    expect(page.locator(".vitals")).to_have_count(1)
    site.close()
    expect(page.locator("#lost")).to_contain_text("No connection to the station")
    expect(page.locator(".tile .now")).to_have_text(["No connection"] * 3)
    expect(page.locator(".vitals")).to_have_count(0)
    site.serve_again()
    expect(page.locator("#lost")).to_be_hidden()
    expect(page.locator(".vitals")).to_have_count(1)


def test_the_bed_view_has_pictures_trends_and_reports_and_can_be_paused(visit):
    site, page = visit({"a": {"label": "Room 1"}})
    assert site.ward.watched() == set()
    page.click(".tile")
    expect(page.locator("#map-note")).to_have_text("Waiting for the mat")
    assert site.ward.watched() == {"a"}
    frame = np.arange(195, dtype=np.float32).reshape(1, 13, 15)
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
    page.get_by_role("button", name="Pause", exact=True).click()
    page.get_by_label("Your name").fill("Anna")
    page.keyboard.press("Enter")
    expect(page.locator("#bed-notice")).to_contain_text("Paused. Until 22:15, for privacy (Anna)")
    expect(page.locator("#map-note")).to_have_text("Paused")
    page.get_by_role("button", name="Resume monitoring").click()
    expect(page.locator("#readings")).to_contain_text("62")


def test_a_hundred_beds_fit_a_tablets_width_and_a_lost_host_is_one_row(visit):
    beds = {f"b{x}": {"label": f"Room {x}", "host": f"wing_{x // 50}"} for x in range(100)}
    site, page = visit(beds)
    site.play(16, heart=118, since_turn_s=6900, each={f"b{x}": {"state": None} for x in range(50)})
    expect(page.locator(".alert")).to_contain_text("50 beds")
    expect(page.locator(".tile")).to_have_count(100)
    expect(page.locator(".tile").last).to_contain_text("1 h 55")
    cut_off = "nodes => nodes.filter(node => node.scrollWidth > node.clientWidth).length"
    assert page.locator("html, .tile, .tile p").evaluate_all(cut_off) == 0
    page.get_by_label("Find a bed").fill("room 77")
    expect(page.locator(".tile")).to_have_count(1)


def test_staff_sign_in_over_tls_and_are_told_when_their_login_is_removed(visit, tmp_path):
    logins = Logins(Site(tmp_path).database)
    logins.set_password("Anna", "correct horse battery")
    _, page = visit({"a": {}}, require_login=True, **make_certificate(tmp_path))
    page.get_by_label("Name").fill("Anna")
    page.get_by_label("Password").fill("correct horse battery")
    page.keyboard.press("Enter")
    expect(page.locator(".tile")).to_contain_text("62")
    logins.remove("Anna")
    expect(page.locator("#lost")).to_contain_text("Signed out")
    expect(page.locator(".vitals")).to_have_count(0)
