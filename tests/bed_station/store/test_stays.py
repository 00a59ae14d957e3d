"""Stays, whatever is done in whatever order."""

import tempfile
from contextlib import suppress
from itertools import combinations

from hypothesis import given, settings
from hypothesis import strategies as st

from bed_common.errors import InputError
from bed_station.store.database import Database
from bed_station.store.residents import Residents, Stay, cares

STEPS = st.tuples(
    st.sampled_from(["admit", "admit", "away", "discharge", "assign"]),
    st.integers(0, 1),
    st.sampled_from("ab"),
    st.integers(1, 9),
)


@settings(max_examples=30)
@given(st.lists(STEPS, min_size=4, max_size=10))
def test_no_second_is_ever_two_peoples_even_if_the_clock_steps_back(steps):
    with tempfile.TemporaryDirectory() as folder:
        store = Residents(Database(folder))
        people = [store.add(name, "Bo", 0.0).id for name in "xy"]
        for step, person, bed, now_s in steps:
            with suppress(InputError):
                if step == "away":
                    store.set_away(bed, bool(person), "Bo", now_s)
                elif step == "discharge":
                    store.discharge(bed, "Bo", now_s)
                else:
                    getattr(store, step)(people[person], bed, "Bo", now_s)
        for one, other in combinations([stay for who in store.all() for stay in who.stays], 2):
            if one.bed == other.bed or one.resident == other.resident:
                assert min(one.end_s, other.end_s) <= max(one.start_s, other.start_s)


def test_assigned_history_stops_at_the_last_occupant_and_moves_no_arrival(tmp_path):
    database = Database(tmp_path)
    store = Residents(database)
    first, second = (store.add(name, "Bo", 0.0).id for name in "xy")
    store.admit(first, "a", "Bo", 10.0)
    store.discharge("a", "Bo", 20.0)
    assert (cares(database)["a"].resident, cares(database)["a"].since_s) == ("", 20)
    store.admit(second, "a", "Bo", 30.0)
    store.set_away("a", True, "Bo", 40.0)
    store.assign(second, "a", "Bo", 50.0)
    assert store.get(second).spans == [Stay(second, "a", 20, 30), Stay(second, "a", 30, 40)]
    care = cares(database)["a"]
    assert (care.resident, care.since_s, care.away) == (second, 30, True)
