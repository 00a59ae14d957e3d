"""The installed package has its models, and its stages run on these libraries."""

import numpy as np
import pytest

from bed_common.results import BreathingRate
from bed_common.samples import Strips
from bed_common.settings import updated
from bed_processing.pipeline import run_stages
from bed_processing.settings import ProcessingSettings
from bed_processing.stages import stage_builder


@pytest.mark.parametrize("method", ["auto", "haghi"])
def test_all_stages_load_and_find_the_rate_of_a_breathing_strip(method):
    times_s = np.arange(120 * 150) / 150
    noise = np.random.default_rng(1).normal(0, 0.002, (len(times_s), 2))
    # Breaths that were all alike would be taken for a machine.
    phase = 2 * np.pi * 0.25 * times_s + 0.7 * np.sin(0.3 * times_s)
    volts = 2.0 + ((0.1 + 0.02 * np.sin(0.2 * times_s)) * np.sin(phase))[:, None] + noise
    strips = Strips(times_s, volts.astype(np.float32), 150.0, unit="V")
    settings = updated(ProcessingSettings(), {"breathing": {"method": method}})
    results = run_stages(stage_builder(settings), [strips])
    rates = [x.per_minute for x in results if isinstance(x, BreathingRate)]
    assert np.nanmedian(rates) == pytest.approx(15, abs=1)
