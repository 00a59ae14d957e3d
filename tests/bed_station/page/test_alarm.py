"""The page as an alarm: it sounds, tells the beds apart, and silences only what was meant."""

import pytest

from bed_common.health import Health, Level
from bed_common.results import SignsOfLife
from support.browser import (
    LOST_HZ,
    MARKUP,
    PHONE,
    URGENT_HZ,
    confirm,
    cut_off,
    expect,
    hear,
    press,
)

EMPTY = {"state": "empty"}
LONG = "St Mary Wing, Room 12, bed {} (window)"


def acknowledged(site):
    return {x["bed"]: x["acknowledged_by"] for x in site.client.get("/api/alerts")["alerts"]}


def lie_lifeless(site, bed, seconds):
    for second in range(1, seconds + 1):
        site.ward.see(bed, SignsOfLife(time_s=site.now_s, quality=0.9, lifeless_s=second))
        site.play(1, each={bed: {"heart": None, "breathing": None}})


def test_an_exit_moves_its_bed_first_sounds_and_is_acknowledged_by_name_with_a_note(station, visit):
    site = station({"a": {}, "b": {"label": MARKUP}})
    page = visit(site, name=None, screen=PHONE)
    expect(page.locator(".tile").first).to_contain_text("62")
    page.click("#sound")
    site.play(1, each={"b": EMPTY})
    expect(page.locator(".tile").first).to_contain_text(f"{MARKUP}Bed emptySince 22:00Left the bed")
    expect(page).to_have_title("(1) Alert · smartbed")
    hear(page, URGENT_HZ)
    press(page, "Acknowledge")
    page.get_by_label("Your name").fill("<b>Anna</b>")
    page.keyboard.press("Enter")
    expect(page.locator(".alert")).to_contain_text("Seen by <b>Anna</b>")
    press(page, "Note")
    page.get_by_label("What you found").fill(f"At the toilet {MARKUP}")
    confirm(page, "Save note")
    page.get_by_role("link", name="Alert log").click()
    who = page.locator("#log td[data-heading=Acknowledged]")
    expect(who).to_have_text(f"<b>Anna</b>, 22:00At the toilet {MARKUP}")
    expect(who).to_be_in_viewport(ratio=1)


def test_a_double_tap_silences_only_the_alert_that_was_tapped(station, visit):
    site = station({"a": {}, "b": {}})
    site.play(1, "empty")
    # The test moves the clock that holds the rows, so a slow machine cannot end the hold.
    page = visit(site, screen=PHONE, script="window.nowMs = 0; performance.now = () => nowMs;")
    first = page.get_by_role("button", name="Acknowledge").first
    box = first.bounding_box()
    finger = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    first.click()
    expect(page.locator(".alert").first).to_contain_text("Seen by Anna")
    page.mouse.click(*finger)
    page.keyboard.press("Escape")
    expect(page.locator(".alert .where")).to_have_text(["a", "b"])
    # When the rows do change places, the button that arrives takes no tap at first.
    under_finger = page.evaluate(
        """([x, y]) => new Promise((resolve) => {
            const look = () => resolve(document.elementFromPoint(x, y).tagName);
            new MutationObserver(look).observe(alerts, { childList: true });
            nowMs += 3000;
        })""",
        finger,
    )
    assert under_finger != "BUTTON"
    expect(page.locator(".alert .where")).to_have_text(["b", "a"])
    assert acknowledged(site) == {"a": "Anna", "b": None}


def test_on_a_phone_alerts_stay_in_view_whole_and_the_rest_are_counted(station, visit):
    beds = {x.lower(): {"label": LONG.format(x)} for x in "ABCDEF"} | {"twin": {"label": "Twin"}}
    site = station(beds | {"other": {"label": "Twin"}})
    site.play(1, "empty")
    page = visit(site, screen=PHONE)
    page.locator(".tile").last.scroll_into_view_if_needed()
    assert page.evaluate("scrollY") > 500
    shown = page.locator(".alert:visible")
    for row, letter in zip(shown.all(), "ABCDEF", strict=False):
        expect(row).to_be_in_viewport(ratio=0.99)
        expect(row.locator(".where")).to_have_text(LONG.format(letter))
        expect(row.get_by_text("22:00")).to_be_visible()
    rest = 8 - shown.count()
    assert 0 < rest < 7
    press(page, f"Show {rest} more alerts ({rest} urgent)")
    expect(shown).to_have_count(8)
    expect(shown.locator(".where")).to_contain_text(["Twin (twin)", "Twin (other)"])
    assert cut_off(page) == []
    site.close()
    expect(page.locator("#lost")).to_be_in_viewport(ratio=0.99)


def test_an_ended_exit_says_so_and_stays_beside_a_second_one(station, visit):
    site = station({"a": {}})
    page = visit(site, screen=PHONE)
    site.play(2, "empty")
    site.play(60)
    expect(page.locator(".alert .priority")).to_have_text("Over")
    expect(page.locator(".alert .when")).to_contain_text("22:00 · ended 22:00")
    site.play(1, "empty")
    expect(page.locator(".alert .priority")).to_have_text(["Urgent", "Over"])


def test_an_acknowledgement_is_kept_if_the_alert_ends_while_the_name_is_typed(station, visit):
    site = station({"a": {}})
    site.play(12, "on_edge")
    page = visit(site, name=None)
    press(page, "Acknowledge")
    site.play(40)
    expect(page).to_have_title("smartbed")
    page.get_by_label("Your name").fill("Anna")
    with page.expect_response("**/acknowledge"):
        page.keyboard.press("Enter")
    assert acknowledged(site) == {"a": "Anna"}


def test_a_fault_names_no_device_path_and_leaves_the_top_once_acknowledged(station, visit):
    site = station({"a": {}, "b": {}})
    site.play(17, health={"collector": Health(Level.ERROR, "Cannot open /dev/ttyACM0.")})
    page = visit(site, "#/bed/a", screen=PHONE)
    expect(page.locator(".alert .where")).to_have_text("a; b")
    expect(page.locator("#bed-log td").first).to_be_visible()
    assert "/dev/" not in page.locator("body").inner_text()
    press(page, "Acknowledge")
    expect(page.locator(".alert")).to_have_count(0)
    assert acknowledged(site) == {"a": "Anna", "b": "Anna"}


def test_a_pause_without_an_answer_is_not_called_a_failure(station, visit):
    site = station({"a": {}})
    page = visit(site, "#/bed/a")
    page.route("**/pause", lambda route: route.abort("timedout"))
    page.click("#pause")
    confirm(page, "Pause")
    expect(page.locator("#failure")).to_contain_text("It may still take effect")
    site.ward.pause("a", 0, "Anna", "")
    expect(page.locator("#failure")).to_be_hidden()


def test_a_pause_shows_an_alert_as_suspended_and_it_sounds_again_afterwards(station, visit):
    site = station({"a": {}})
    site.play(130, heart=150)
    site.ward.pause("a", 0, "Ben", "")
    page = visit(site)
    expect(page.locator(".alert .priority")).to_have_text("Suspended")
    expect(page.locator(".alert .when")).to_contain_text("paused until 22:17")
    expect(page.locator(".tile .flag")).to_have_text("Suspended: heart rate")
    page.click("#sound")
    expect(page).to_have_title("smartbed")
    assert URGENT_HZ not in page.evaluate("tones")
    site.ward.resume("a", "Ben")
    site.play(6, heart=150)
    hear(page, URGENT_HZ)


def test_a_bed_without_life_never_looks_calm_and_its_reminder_sounds(station, visit):
    site = station({"a": {}, "b": {}})
    page = visit(site)
    lie_lifeless(site, "b", 40)
    tile = page.locator(".tile").first
    expect(tile).to_have_text("bNo sign of lifeFor 40 s")
    lie_lifeless(site, "b", 125)
    press(page, "Acknowledge")
    expect(page).to_have_title("smartbed")
    expect(tile).to_contain_class("danger")
    page.evaluate("tones.length = 0")
    for second in range(126, 1000):
        site.ward.see("b", SignsOfLife(time_s=site.now_s, quality=0.9, lifeless_s=second))
        site.play(1, each={"b": {"heart": None, "breathing": None}})
        if len(site.raised("no_vitals")) > 1:
            break
    expect(page.locator(".alert.calling .when")).to_contain_text("call 2")
    hear(page, URGENT_HZ)
    site.ward.pause("b", 0, "Ben", "")
    expect(tile).to_contain_text("No sign of lifePaused. Until")


def test_a_dialog_says_when_a_new_alert_is_behind_it(station, visit):
    site = station({"a": {}, "b": {}})
    page = visit(site, "#/bed/a", screen=PHONE)
    page.click("#pause")
    expect(page.locator("dialog .calls")).to_have_attribute("data-before", "[]")
    site.play(1, each={"b": EMPTY})
    expect(page.locator("dialog")).to_contain_text("1 new alert behind this window")


def test_lost_beds_and_a_lost_station_show_words_and_no_numbers_until_they_return(station, visit):
    site = station({"a": {}, "b": {}, "c": {}})
    # A hidden tab's own timers may not run for a minute, and the page must do without them.
    page = visit(site, script="window.setInterval = () => 0;")
    page.click("#sound")
    site.play(7, each={"a": {"state": None}, "b": {"state": "no_results"}})
    expect(page.locator(".tile .now")).to_have_text(["Unreachable", "Out of date", "On back"])
    expect(page.locator(".vitals")).to_have_count(1)
    site.close()
    expect(page.locator("#lost")).to_contain_text("No connection to the station")
    expect(page.locator(".tile .now")).to_have_text(["No connection"] * 3)
    expect(page.locator(".vitals")).to_have_count(0)
    hear(page, LOST_HZ)
    site.serve_again()
    expect(page.locator("#lost")).to_be_hidden()
    expect(page.locator(".vitals")).to_have_count(1)


# What WebKit does: it has an audio session, and refuses a wake lock until the page is tapped.
LIKE_WEBKIT = """
    navigator.audioSession = { type: "auto" };
    window.screenLocks = [];
    window.AudioContext = class extends AudioContext {
        constructor() { super(); window.audio = this; this.suspend(); }
    };
    navigator.wakeLock.request = async () => {
        if (!window.event?.isTrusted || window.refusing) throw new DOMException("denied");
        screenLocks.push(Object.assign(new EventTarget(), { released: false }));
        return screenLocks.at(-1);
    };
"""


def test_a_tap_turns_on_sound_and_keeps_the_screen_on_and_the_tab_is_kept_running(station, visit):
    page = visit(station({"a": {}}), script=LIKE_WEBKIT)
    expect(page.locator("#silent")).to_be_in_viewport()
    assert page.evaluate("[navigator.audioSession.type, screenLocks.length]") == ["playback", 0]
    page.click("#silent")
    expect(page.locator("#silent")).to_be_hidden()
    assert page.evaluate("screenLocks.length") == 1
    expect(page.locator("#may-sleep")).to_be_hidden()
    assert page.evaluate("navigator.locks.query().then(({ held }) => held.length)") == 1


@pytest.mark.parametrize(
    ("fault", "warning"),
    [
        ("audio.resume = async () => {}; audio.suspend()", "This page cannot sound"),
        ("Object.defineProperty(audio, 'currentTime', { value: 1 })", "This page cannot sound"),
        ("refusing = screenLocks[0].released = true; document.body.click()", "screen may lock"),
        ("{ const now = Date.now; Date.now = () => now() + 6e5; }", "This page was asleep from"),
    ],
)
def test_the_page_says_when_it_cannot_or_could_not_sound(station, visit, fault, warning):
    page = visit(station({"a": {}}), script=LIKE_WEBKIT)
    page.click("#sound")
    expect(page.locator("#silent")).to_be_hidden()
    page.evaluate(f"() => {{ {fault} }}")
    expect(page.get_by_text(warning)).to_be_in_viewport()
