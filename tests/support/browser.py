"""Screens, and ways to drive and measure the station's page in a browser."""

import pytest

from support.logins import PASSWORD

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

PHONE = {"width": 390, "height": 750}
TABLET = {"width": 820, "height": 1180}
DESK = {"width": 1440, "height": 900}

MARKUP = "<img src=x onerror=alert(1)>"
URGENT_HZ, LOST_HZ = 880, 440

COUNT_TONES = """
    const start = OscillatorNode.prototype.start;
    window.tones = [];
    OscillatorNode.prototype.start = function (at) {
        tones.push(this.frequency.value);
        start.call(this, at);
    };
"""
_CUT_OFF = """() => [...document.querySelectorAll("body *")]
    .filter((node) => node instanceof HTMLElement && node.checkVisibility())
    .filter((node) => node.getBoundingClientRect().right > document.documentElement.clientWidth + 1
        || (!node.matches("input, select") && node.scrollWidth > node.clientWidth + 1
            && node.clientWidth > 0))
    .map((node) => node.outerHTML.slice(0, 100))"""


def cut_off(page):
    """Return the elements that reach past the screen's edge, or that do not hold their text."""
    return page.evaluate(_CUT_OFF)


def hear(page, hz):
    page.wait_for_function("(hz) => tones.includes(hz)", arg=hz)


def go(page, address):
    page.evaluate("(address) => { location.hash = address; }", address)


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def confirm(page, name):
    """Press a dialog's button, and wait until the station has agreed."""
    press(page.locator("dialog"), name)
    expect(page.locator("dialog")).to_have_count(0)


def sign_in(page, name):
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
