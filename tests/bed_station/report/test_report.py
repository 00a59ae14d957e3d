import re
import shutil
from datetime import date, timedelta

import pytest

from bed_common.nights import night_span_s
from bed_common.results import Event
from bed_station.night.summary import summarize
from bed_station.report.page import render_report
from support.nights import (
    BEDTIME_S,
    EVENING,
    GAP,
    GOOD,
    ROME,
    N,
    every_result,
    hypnogram,
    night_with,
    room,
    sound,
)


def later_night(days, celsius=21.0):
    start_s = BEDTIME_S + days * 86400
    samples = hypnogram(*GOOD, start_s=start_s), room(start_s=start_s, celsius=celsius)
    return night_with(*samples, sound(start_s=start_s), evening=EVENING + timedelta(days))


def steps(page, style):
    return "".join(re.findall(rf'<path d="([^"]*)" class="{style}"', page))


def test_a_gap_breaks_the_line_and_is_shaded():
    page = render_report(
        [night_with(*every_result(10), *every_result(10, BEDTIME_S + 1800))], title=""
    )
    assert steps(page, "line heart").count("M") == 2
    assert steps(page, "gap")
    assert "No data for 20 min" in page
    assert not steps(render_report([night_with(*every_result(10))], title=""), "gap")


def test_a_night_with_too_little_data_says_so():
    page = render_report([night_with(hypnogram((N, 100), (GAP, 200), (N, 100)))], title="")
    assert "Too little data" in page
    assert "of 6" not in page


def test_the_trend_marks_each_night_and_breaks_at_a_missing_one():
    earlier = [summarize(later_night(0, celsius=30)), summarize(later_night(1, celsius=12))]
    page = render_report([later_night(3)], title="", earlier=earlier)
    assert page.count("<circle") == 6
    assert steps(page, "line score").count("M") == 4
    assert steps(page, "too_high").count("M") == steps(page, "too_low").count("M") == 1
    assert page.count('<section id="night-') == 1
    assert page.index('<section id="night-') < page.index("over 3 nights")


def test_the_axis_repeats_the_hour_when_the_clock_goes_back():
    evening = date(2026, 10, 24)
    stages = hypnogram(*GOOD, start_s=night_span_s(evening, ROME)[0] + 10 * 3600)
    page = render_report([night_with(stages, evening=evening)], title="")
    hours = re.findall(r'y="14.0" class="tick middle">(\d\d):00', page)
    assert hours == ["22", "23", "00", "01", "02", "02", "03", "04", "05"]


def test_in_a_browser_the_page_loads_nothing_keeps_text_as_text_and_prints_on_one_sheet(tmp_path):
    chromium = shutil.which("chromium")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    title = "<script>document.title='x'</script> & Émile"
    event = Event(time_s=BEDTIME_S, kind="<img src=x>", duration_s=5)
    night = night_with(*every_result(30), hypnogram(*GOOD), room(), sound(), event)
    path = tmp_path / "report.html"
    path.write_text(render_report([night], title=title, notes=["<b>note</b>"]), encoding="utf-8")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        assert requests == [path.as_uri()]
        assert page.inner_text("h1") == title
        assert page.locator("script, img, b").count() == 0
        assert "7 h 30 min" in page.inner_text(".tiles")
        assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) == 1

        sizes = "[...document.querySelectorAll('body *')].map(x => getComputedStyle(x).fontSize)"
        page.emulate_media(media="print")
        assert min(float(size.removesuffix("px")) for size in page.evaluate(sizes)) >= 12
        page.set_viewport_size({"width": 390, "height": 800})
        colour = "getComputedStyle(document.documentElement).backgroundColor"
        for scheme, link, dark in ("dark", "", 1), ("dark", "#day", 0), ("light", "#night", 1):
            page.emulate_media(media="screen", color_scheme=scheme)
            page.goto(path.as_uri() + link)
            assert (page.evaluate(colour) != "rgb(255, 255, 255)") == dark
        assert page.evaluate("document.documentElement.scrollWidth") == 390
