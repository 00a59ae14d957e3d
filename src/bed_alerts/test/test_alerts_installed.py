"""The rules run, and the libraries of the routes are recent enough."""

from importlib.metadata import version

import pytest

from bed_alerts.offline import alerts_in
from bed_common.results import Occupancy, Presence


def test_leaving_the_bed_raises_an_alert():
    states = [Occupancy.IN_BED] * 60 + [Occupancy.EMPTY] * 5
    results = [Presence(time_s=1.8e9 + at, state=x, quality=1.0) for at, x in enumerate(states)]
    assert [alert.kind for alert in alerts_in(results)] == ["bed_exit"]


@pytest.mark.parametrize(
    ("library", "least"), [("apprise", (2, 4)), ("paho-mqtt", (2, 0)), ("pymodbus", (3, 10))]
)
def test_a_routes_library_is_not_the_systems_older_one(library, least):
    assert tuple(map(int, version(library).split(".")[:2])) >= least
