"""Two nodes agree on the live changes of their settings."""

import contextlib

from hypothesis import given
from hypothesis import strategies as st

from bed_common.shared_changes import SharedChanges, decode, encode

FIRST = {"low": 40.0, "high": 130.0}


def tell(sender, receiver):
    return receiver.merge(decode(encode({"bed": sender}))["bed"])


def test_changes_made_apart_are_joined_and_the_later_wins():
    host, station = SharedChanges(FIRST), SharedChanges(FIRST)
    host.note({"low": 45.0, "high": 100.0})
    station.note({"high": 110.0, "label": "not shared"})
    assert tell(host, station) and tell(station, host) and not tell(host, station)
    assert host.values() == station.values() == {"low": 45.0, "high": 110.0}


def test_a_node_that_starts_with_another_value_drops_the_change_of_that_setting_alone():
    host = SharedChanges(FIRST)
    host.note({"low": 45.0, "high": 100.0})
    station = SharedChanges(FIRST | {"high": 120.0})
    tell(host, station)
    assert station.values() == {"low": 45.0}
    host.note({"high": 90.0})
    tell(host, station)
    assert station.values()["high"] == 90.0


@given(st.text('{}[]":,1e9x', max_size=12), st.integers(0, 60))
def test_a_damaged_message_is_read_or_refused_as_a_value_error(damage, place):
    text = '{"version": 1, "changes": {"bed": {"low": [17, 45.0, 40.0]}}}'
    with contextlib.suppress(ValueError):
        heard = decode(text[:place] + damage + text[place + len(damage) :])
        assert all(type(x.time_ns) is int for each in heard.values() for x in each.values())
