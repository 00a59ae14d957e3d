from datetime import UTC, date, datetime

import pytest

from bed_common.nights import night_of, night_span_s


def test_a_night_bears_the_date_of_its_evening_on_the_local_clock():
    time_s = datetime(2026, 7, 2, 10, 30, tzinfo=UTC).timestamp()
    assert night_of(time_s, "UTC") == date(2026, 7, 1)
    assert night_of(time_s, "Europe/Rome") == date(2026, 7, 2)


@pytest.mark.parametrize(
    ("night", "hours"), [(date(2026, 3, 28), 23), (date(2026, 10, 24), 25), (date(2026, 6, 1), 24)]
)
def test_a_night_ends_at_noon_across_a_clock_change(night, hours):
    start_s, end_s = night_span_s(night, "Europe/Rome")
    assert end_s - start_s == hours * 3600
    assert night_of(start_s, "Europe/Rome") == night_of(end_s - 3e-7, "Europe/Rome") == night
    assert (night_of(end_s, "Europe/Rome") - night).days == 1


def test_no_time_zone_means_this_machines():
    noon_s = datetime(2026, 7, 2, 12).timestamp()
    assert night_span_s(date(2026, 7, 1), "")[1] == noon_s
    assert night_of(noon_s, "") == date(2026, 7, 2)
