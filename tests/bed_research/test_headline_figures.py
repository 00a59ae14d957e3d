"""The headline figures of docs/accuracy.md for both rates, on all of their recordings."""

import pytest

from bed_research.breathing.cases import RECORDED, make_cases
from bed_research.rates.methods import BREATHING, HEART
from bed_research.rates.recordings import read_takes, read_traces
from bed_research.rates.tables import scored
from bed_research.scoring.agreement import agreement


def test_breathing_on_the_chest_impedance_of_patients(shared_data):
    cases = make_cases(RECORDED, read_traces(shared_data, "bidmc", "breath_times_s"), [], 0)
    found = agreement(scored(BREATHING, cases, "auto").pairs)
    assert found.windows == 543
    assert found.mae < 0.3
    assert found.coverage > 0.975


@pytest.mark.parametrize(
    ("group", "windows", "mae", "coverage"),
    [
        ("chest_accelerometer", 382, 0.77, 0.97),
        ("fibre_mat", 36, 0.3, 0.99),
        ("fsr_strip, quiet", 22, 0.72, 0.75),
    ],
)
def test_the_heart_rate(shared_data, group, windows, mae, coverage):
    takes = [it for it in read_takes(shared_data, group.partition(",")[0]) if it.group == group]
    found = agreement(scored(HEART, takes, "auto").pairs)
    assert found.windows == windows
    assert found.mae < mae
    assert found.coverage > coverage
