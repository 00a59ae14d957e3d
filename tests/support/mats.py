"""Pressure frames for tests, and what the care and posture stages make of them."""

from dataclasses import replace

import numpy as np

from bed_common.mats import PROFILES
from bed_common.results import Event, Posture, Presence
from bed_common.samples import Pressure
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.body import Body, imprint
from bed_drivers.virtual.mat import counts
from bed_processing.pipeline import run_stages
from bed_processing.posture.settings import PostureSettings
from bed_processing.settings import ProcessingSettings
from bed_processing.stages import stage_builder

PISA = PROFILES["pisa"]


def frame(position, mat=PISA, seed=0):
    return counts(imprint(position, mat, np.random.default_rng(seed), Body()), mat)


def held(*spells, mat=PISA, rate_hz=4.0, noise=1.0):
    """Return a block that holds each (frame, seconds) in turn."""
    values = np.concatenate([np.repeat(each[None], round(s * rate_hz), 0) for each, s in spells])
    values = values + np.random.default_rng(0).normal(0, noise, values.shape)
    times_s = np.arange(len(values)) / rate_hz
    return Pressure(times_s, values.astype(np.float32), rate_hz, mat=replace(mat, rate_hz=rate_hz))


def played(script, until_s, mat=PISA):
    return VirtualBed(script, mat, (Pressure,)).read(until_s)[0]


class Found:
    def __init__(self, *blocks, only=("care", "posture"), **posture):
        settings = ProcessingSettings(posture=PostureSettings(**posture))
        self.results = run_stages(stage_builder(settings, only), blocks)
        self.states = [presence.state.label for presence in self.of(Presence)]
        self.poses = [posture.posture.label for posture in self.of(Posture)]

    def of(self, kind):
        return [result for result in self.results if isinstance(result, kind)]

    def events(self, kind):
        return [event for event in self.of(Event) if event.kind == kind and not event.ongoing]
