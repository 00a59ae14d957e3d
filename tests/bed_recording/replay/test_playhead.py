"""When messages are due, on a clock of the test's own."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bed_common import topics
from bed_common.errors import InputError
from bed_recording.bags.reader import Bag
from bed_recording.replay.playhead import Playhead
from bed_recording.replay.playlist import Playlist
from bed_recording.replay.position import clock_text, parse_position
from bed_recording.settings import PlayerSettings
from support.bags import EVENING_S, frames, shaking, write_bag


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    """Half a minute, a gap of a minute, and half a minute."""
    parts = [make(EVENING_S + at_s, 30) for at_s in (0, 90) for make in (frames, shaking)]
    return write_bag(tmp_path_factory.mktemp("bags") / "night", parts)


def playhead(bag, **given):
    settings = PlayerSettings(bag=str(bag), **given)
    return Playhead(Playlist(settings), settings, lambda _: True)


def play(head, seconds, step_s=0.02):
    """Return what listeners that keep up get in some real time."""
    played = []
    for _ in range(round(seconds / step_s)):
        played += head.advance(step_s)
        head.confirm()
    return played


@pytest.mark.parametrize(("speed", "seconds"), [(0.1, 20), (1, 20), (50, 2)])
def test_messages_and_the_clock_keep_the_speed_also_through_a_gap(bag, speed, seconds):
    head = playhead(bag, speed=speed)
    played = play(head, seconds)
    assert head.offset_s == pytest.approx(speed * seconds)
    assert played == list(Bag(bag).messages(None, 0, head.position_ns + 1))


def test_nothing_is_sent_beyond_what_the_listeners_can_hold(bag):
    head, played = playhead(bag, speed=10_000), []
    while not head.ended:
        window = head.advance(1.0)
        assert Counter(name for name, _, _ in window)["/bed_1/pressure"] < topics.PRESSURE.depth / 2
        assert head.held and head.advance(1.0) == []
        played += window
        head.confirm()
    assert played == list(Bag(bag).messages())


def test_time_lost_to_a_slow_listener_or_a_pause_is_not_made_up_in_a_rush(bag):
    head = playhead(bag)
    head.advance(10.0)
    assert head.offset_s < 1
    head.paused, before_s = True, head.offset_s
    assert play(head, 5) == []
    head.paused = False
    play(head, 1)
    assert head.offset_s == pytest.approx(before_s + 1)


def test_a_seek_goes_on_from_its_time_in_either_direction(bag):
    head = playhead(bag, start_s=100)
    assert play(head, 1)[0][1] == round((EVENING_S + 100) * 1e9)
    head.seek(10)
    assert play(head, 1)[0][1] == round((EVENING_S + 10) * 1e9)


@pytest.mark.parametrize("offset_s", [-1, 121, float("nan"), float("inf")])
def test_a_seek_outside_the_bag_is_refused_and_changes_nothing(bag, offset_s):
    head = playhead(bag, start_s=5)
    with pytest.raises(InputError, match=r"has no second .* lasts 0:01:59"):
        head.seek(offset_s)
    assert head.offset_s == 5


def test_a_loop_starts_again_from_the_beginning(bag):
    head, whole = playhead(bag, speed=100, loop=True, start_s=110), list(Bag(bag).messages())
    played = play(head, 2)
    again = played.index(whole[0])
    assert played[again - 1] == whole[-1]
    assert played[again : again + len(whole)] == whole
    assert not head.ended


def test_the_clock_follows_a_recording_whose_own_was_set_back(tmp_path):
    bag = write_bag(tmp_path / "night", [frames(EVENING_S, 60)])
    (later,) = write_bag(tmp_path / "later", [frames(EVENING_S + 10, 20)]).glob("*.mcap")
    later.rename(bag / "night_1.mcap")
    head = playhead(bag, start_s=55)
    assert len(play(head, 3)) == 25
    head = playhead(bag, speed=10)
    play(head, 7)
    assert head.offset_s == pytest.approx(20, abs=0.5)


@given(st.integers(0, 10**7))
def test_a_place_reads_back_as_it_is_shown(seconds):
    assert parse_position(clock_text(seconds)) == parse_position(f" {seconds},0") == seconds


@pytest.mark.parametrize("text", ["", "1:30", "-5", "nan", "1e400", "1:2:3:4", "9" * 400])
def test_a_place_that_is_unclear_is_refused(text):
    with pytest.raises(InputError, match="write seconds, or H:MM:SS"):
        parse_position(text)
