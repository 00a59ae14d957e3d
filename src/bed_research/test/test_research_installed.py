"""A virtual bed goes through the stages of the packages below."""

import numpy as np
import pytest

from bed_common.results import HeartRate, Pose, Posture
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script
from bed_processing.stages import stage_builder
from bed_recording.recording import Recording
from bed_research.offline import night_samples


def test_a_virtual_sleepers_posture_and_heart_rate_are_found():
    bed = VirtualBed(Script(1).at(0, "left", heart_rate=58))
    recording = Recording(sensors=bed.sensors, blocks=lambda: bed.blocks(90))
    samples = list(night_samples(recording, stage_builder()))
    assert [x.posture for x in samples if isinstance(x, Posture)][-1] is Pose.LEFT
    rates = [x.per_minute for x in samples if isinstance(x, HeartRate)]
    assert np.nanmedian(rates) == pytest.approx(58, abs=3)
