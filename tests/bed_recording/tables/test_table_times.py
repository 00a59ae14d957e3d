"""Every way to write a time must give the same seconds, or a question."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from support.files import read, refusal, saved, table

START = datetime(2026, 2, 3, 23, 59, 50, tzinfo=UTC)
EPOCH_S = START.timestamp()
TIMES_S = np.arange(200) / 8


def stamped(folder, heading, stamps, separator=","):
    rows = [f"{stamp}{separator}{np.sin(n):.2f}" for n, stamp in enumerate(stamps)]
    return saved(folder, table(heading and f"{heading}{separator}v", rows))


def dates(form, times_s=TIMES_S, start=START):
    return [(start + timedelta(seconds=time_s)).strftime(form) for time_s in times_s]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%dT%H:%M:%S.%f+00:00",
        "%Y/%m/%d %H:%M:%S.%f",
        "%Y%m%d_%H:%M:%S.%f",
        "%d.%m.%Y %H:%M:%S,%f",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d-%b-%Y %H:%M:%S.%f",
        "%a %b %d %Y %H:%M:%S.%f",
        "%d.%m.%y %H.%M.%S.%f",
        "[%Y-%m-%d %H:%M:%S:%f]",
    ],
)
def test_dates_count_from_the_first_sample_and_date_the_night(tmp_path, form):
    path = stamped(tmp_path, "timestamp", dates(form), ";")
    recording, block = read(path, signal="strip", timezone="UTC")
    np.testing.assert_allclose(block.times_s, TIMES_S)
    assert recording.to_epoch_s == EPOCH_S


@pytest.mark.parametrize(
    ("heading", "stamps"),
    [
        ("time", EPOCH_S + TIMES_S),
        ("epoch", ((EPOCH_S + TIMES_S) * 1e3).astype(int)),
        ("time_us", ((EPOCH_S + TIMES_S) * 1e6).astype(int)),
        ("%time", [int(EPOCH_S) * 10**9 + int(t * 1e9) for t in TIMES_S]),
        (None, ((EPOCH_S + TIMES_S) * 1e3).astype(int)),
        ("Date", (EPOCH_S + TIMES_S) / 86400 + 25569),
        ("Date,Time", dates("%d/%m/%Y,%H:%M:%S.%f")),
        ("Date,Time", dates("%d.%m.%y,%H.%M.%S.%f")),
        ("time", [(START + timedelta(seconds=t)).isoformat(" ")[:-6] for t in TIMES_S]),
        ("sec,nanosec", [f"{EPOCH_S + t // 1:.0f},{t % 1 * 1e9:.0f}" for t in TIMES_S]),
        (
            "Time,ms",
            [f"{d},{t % 1 * 1e3:.0f}" for d, t in zip(dates("%F %T"), TIMES_S, strict=True)],
        ),
        ("Time", dates("%F %T")),
    ],
    ids=lambda value: str(value)[:24],
)
def test_absolute_times_count_from_the_first_sample(tmp_path, heading, stamps):
    recording, block = read(stamped(tmp_path, heading, stamps), signal="strip", timezone="UTC")
    np.testing.assert_allclose(block.times_s, TIMES_S, atol=1e-5)
    assert block.values.shape == (200, 1)
    assert recording.to_epoch_s == pytest.approx(EPOCH_S, abs=1e-3)


@pytest.mark.parametrize(
    ("heading", "stamps"),
    [
        ("time_s", 600 + TIMES_S),
        ("Time (ms)", (600 + TIMES_S) * 1e3),
        ("timems", (600 + TIMES_S) * 1e3),
        ("millis", (600 + TIMES_S) * 1e3),
        ("time", (600 + TIMES_S) * 1e3),
        ("Zeit [µs]", (600 + TIMES_S) * 1e6),
        ("Time (min)", (600 + TIMES_S) / 60),
        ("Elapsed time", [timedelta(seconds=600 + t) for t in TIMES_S]),
        ("time", [f"0 days 00:10:{t:09.6f}" for t in TIMES_S]),
        ("time", [f"10:{t:06.3f}" for t in TIMES_S]),
    ],
    ids=lambda value: str(value)[:24],
)
def test_relative_times_keep_their_own_zero(tmp_path, heading, stamps):
    recording, block = read(stamped(tmp_path, heading, stamps), signal="strip")
    np.testing.assert_allclose(block.times_s, 600 + TIMES_S, atol=1e-5)
    assert recording.to_epoch_s is None


@pytest.mark.parametrize("form", ["%H:%M:%S.%f", "%I:%M:%S.%f %p", "%H.%M.%S.%f"])
def test_times_of_day_run_on_past_midnight(tmp_path, form):
    block = read(stamped(tmp_path, "Time", dates(form)), signal="strip")[1]
    np.testing.assert_allclose(block.times_s, TIMES_S)


def test_a_copy_of_the_arduino_serial_monitor_is_read(tmp_path):
    rows = [f"{stamp[:-3]} -> {n % 7},{n % 5}" for n, stamp in enumerate(dates("%T.%f"))]
    block = read(saved(tmp_path, table(None, rows)), signal="strip")[1]
    np.testing.assert_allclose(block.times_s, TIMES_S)
    assert block.values[6].tolist() == [6, 1]


def test_a_heading_can_say_that_its_times_are_utc(tmp_path):
    path = stamped(tmp_path, "Time (UTC)", dates("%F %T.%f"))
    assert read(path, signal="strip", timezone="Asia/Tokyo")[0].to_epoch_s == EPOCH_S


@pytest.mark.parametrize("start", ["2026-03-29T00:30Z", "2026-10-25T00:30Z"])
def test_a_change_of_summer_time_leaves_neither_gap_nor_overlap(tmp_path, start):
    times_s = np.arange(0, 7200, 5.0)
    moments = (datetime.fromisoformat(start) + timedelta(seconds=t) for t in times_s)
    rows = [f"{moment.astimezone(ZoneInfo('Europe/Rome')):%F %T},60" for moment in moments]
    path = saved(tmp_path, table("time,hr", rows))
    np.testing.assert_array_equal(read(path, timezone="Europe/Rome")[1].times_s, times_s)


def test_a_date_that_can_be_read_in_two_ways_is_left_unknown(tmp_path):
    path = stamped(tmp_path, "time", dates("01/02/2026 %T.%f", TIMES_S[:40]))
    recording, block = read(path, signal="strip")
    assert (recording.to_epoch_s, len(block)) == (None, 40)
    assert "--date-order" in recording.notes[0]
    recording, _ = read(path, signal="strip", date_order="dmy", timezone="UTC")
    assert recording.to_epoch_s == EPOCH_S - 2 * 86400


@pytest.mark.parametrize(
    ("heading", "stamps", "cause"),
    [
        ("time", 600_000_000 + 20_000 * np.arange(50), "--time-unit"),  # micros() of a board
        ("time", 20_000 * np.arange(50), "--time-unit"),
        ("time", np.arange(50), "--time-unit"),
        ("time (10 ms)", 2 * np.arange(50), "--time-unit"),
        ("time (1/100 s)", 2 * np.arange(50), "--time-unit"),
        ("time", [f"00:{n // 50:02}" for n in range(500)], "--time-unit"),
        ("time", ["1.47382E+12"] * 50, "all its digits"),
        ("time", ["soon"] * 50, "no time that smartbed knows"),
        ("time_s", [n % 50 / 50 for n in range(500)], "no later than"),
        ("time_s", [0, 1, 2, 1e8], "limit of 366 days"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_time_in_doubt_is_refused_with_the_way_out(tmp_path, heading, stamps, cause):
    assert cause in refusal(stamped(tmp_path, heading, stamps), signal="strip")


def test_the_rate_settles_the_unit_of_a_board_s_counter(tmp_path):
    path = stamped(tmp_path, "time", 600_000_000 + 20_000 * np.arange(50))
    assert read(path, signal="strip", rate_hz=50)[1].times_s[:2].tolist() == [600, 600.02]


@pytest.mark.parametrize(("heading", "unit"), [("Time (mm:ss)", ""), ("Time", "s")])
def test_two_fields_are_minutes_and_seconds_where_that_is_said(tmp_path, heading, unit):
    path = stamped(tmp_path, heading, [f"{n // 60:02}:{n % 60:02}" for n in range(200)])
    assert read(path, signal="breathing", time_unit=unit)[1].times_s.tolist() == list(range(200))


def test_samples_stamped_in_bursts_are_spaced_evenly_and_gaps_stay(tmp_path):
    true_s = np.delete(np.arange(6000) / 100, slice(3000, 4000))
    arrivals_s = np.floor(true_s * 4 + 1e-6) / 4 + np.arange(len(true_s)) % 25 * 1e-5
    block = read(stamped(tmp_path, "time_s", arrivals_s.round(6)), signal="strip")[1]
    np.testing.assert_allclose(block.times_s, true_s, atol=0.011)


def test_times_that_lose_digits_as_they_grow_lose_no_samples(tmp_path):
    true_s = 9000 + np.arange(150_000) / 100
    block = read(stamped(tmp_path, "time_s", [f"{t:g}" for t in true_s]), signal="strip")[1]
    np.testing.assert_allclose(block.times_s, true_s, atol=0.06)
