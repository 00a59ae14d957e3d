"""Notices of lasting change, on figures alone."""

import pytest

from bed_bringup.cli import main
from bed_research.trends import scoring
from bed_station.care.changes import NEW_USUAL_NIGHTS, judge
from bed_station.care.weeks import MEASURES

USUAL = [15.0, 16.0, 17.0, 16.0] * 3


def changes(*values, measure="breathing_rate"):
    """Return the nights that each of these, after the usual ones, has been changed for."""
    judged = list(judge([*USUAL, *values], MEASURES[measure].limit))
    return [night.change.nights if night.change else 0 for night in judged[len(USUAL) :]]


@pytest.mark.parametrize(
    ("values", "nights"),
    [
        ((20, 20, 20), [0, 2, 3]),
        ((30, 16, 30, 16), [0, 0, 0, 0]),
        ((20, None, 20), [0, 2]),
        ((20, *[None] * 6, 20), [0, 0]),
        ((12, 12, 12), [0, 0, 3]),
        ((20, 12, 20, 12), [0, 0, 0, 0]),
        ((21, 21, 16, 21, 16, 16, 16), [0, 2, 2, 3, 3, 0, 0]),
    ],
)
def test_a_change_must_last_and_one_good_night_does_not_end_it(values, nights):
    assert changes(*values) == nights


def test_a_change_that_stays_becomes_the_usual_and_a_further_one_is_found():
    found = changes(*[21] * (NEW_USUAL_NIGHTS + 2), 25, 25)
    assert found[NEW_USUAL_NIGHTS - 1 :] == [NEW_USUAL_NIGHTS, 0, 0, 0, 2]


def test_a_rise_of_half_a_breath_a_night_does_not_hide_in_the_usual():
    assert any(changes(*(16 + step / 2 for step in range(9))))


def test_fewer_exits_are_no_concern_and_nothing_is_judged_in_the_first_week():
    assert changes(0, 0, 0, 0, measure="exits") == [0] * 4
    limit = MEASURES["breathing_rate"].limit
    assert not any(night.usual for night in judge([16, 16, 16, 16, 25, 25, 25], limit))


def test_on_simulated_months_rises_are_found_and_false_notices_are_rare():
    seeds = range(scoring.FIRST_UNSEEN_SEED, scoring.FIRST_UNSEEN_SEED + 200)
    assert all(scoring.found(name, seeds).two_nights > 0.88 for name in scoring.RISES)
    assert sum(scoring.false_notices(seeds).values()) < 1


def test_the_evaluation_says_that_it_is_simulated(capsys):
    assert main(["evaluate", "trends", "--people", "2"]) == 0
    assert capsys.readouterr().out.startswith("These months are simulated.")
