"""One browser for all the page's tests, and a real server and ward for each."""

import json
import shutil

import pytest

from bed_station.store import logins
from bed_station.web import stream
from support.logins import PASSWORD
from support.station import Site

TIMEOUT_MS = 60_000


@pytest.fixture(scope="package")
def browser():
    from support.browser import expect, playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("chromium is not on PATH")
    expect.set_options(timeout=TIMEOUT_MS)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def station(tmp_path, monkeypatch):
    """Make a station whose beds are occupied. `users` maps each login to its rights."""
    monkeypatch.setattr(stream, "PERIOD_S", 0.4)
    monkeypatch.setattr(logins, "SCRYPT_COST", (16, 1, 1))
    sites = []

    def start(beds, users=None, **settings):
        site = Site(tmp_path, beds, require_login=bool(users), **settings)
        sites.append(site)
        site.logins = logins.Logins(site.database)
        for name, rights in (users or {}).items():
            site.logins.save(name, password=PASSWORD, **rights)
        site.play(6)
        site.client = site.serve()
        return site

    yield start
    for site in sites:
        site.close()


@pytest.fixture
def visit(browser, station):
    """Open a station's page. It must raise no error, keep text as text and ask no other host."""
    from support.browser import COUNT_TONES, TABLET

    contexts, errors, strangers = [], [], []

    def start(site, address="", *, screen=TABLET, name="Anna", script=""):
        context = browser.new_context(
            viewport=screen, ignore_https_errors=True, reduced_motion="reduce"
        )
        contexts.append(context)
        context.set_default_timeout(TIMEOUT_MS)
        person = f"JSON.stringify({{name: {json.dumps(name)}, atMs: Date.now()}})"
        typed = f"sessionStorage.person = {person};" if name else ""
        # A tab begins as a blank page, which has no storage and no locks.
        context.add_init_script(f"if (location.host) {{ {COUNT_TONES} {typed} {script} }}")
        context.on("weberror", lambda error: errors.append(error.error))
        context.on("console", lambda x: "Security Policy" in x.text and errors.append(x.text))
        context.on("request", lambda x: site.url in x.url or strangers.append(x.url))
        page = context.new_page()
        page.goto(site.url + address)
        return page

    yield start
    images = sum(page.locator("img").count() for context in contexts for page in context.pages)
    for context in contexts:
        context.close()
    assert (errors, strangers, images) == ([], [], 0)
