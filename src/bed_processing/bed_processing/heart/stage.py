"""The heart stage: `HeartRate` and `Beats` from a bed's sensors, or from what a file gives."""

from collections.abc import Sequence

from bed_common.samples import Block, GivenBeats, GivenHeartRate
from bed_common.topics import Sample
from bed_processing.heart.given import GivenBeatTimes, GivenRates
from bed_processing.heart.sensors import SOURCES, SensorStage
from bed_processing.heart.settings import HeartSettings
from bed_processing.stage import Stage, Tick


def build(settings: HeartSettings) -> Stage:
    """Return the heart stage of one bed."""
    return _HeartStage(settings)


class _HeartStage:
    """Uses the bed's most direct source: given beats, else given rates, else its sensors."""

    def __init__(self, settings: HeartSettings) -> None:
        self._settings = settings
        self._stage: Stage | None = None

    def step(self, tick: Tick) -> Sequence[Sample]:
        if self._stage is None:
            self._stage = self._choose(tick.sensors)
        return [] if self._stage is None else self._stage.step(tick)

    def finish(self) -> Sequence[Sample]:
        return [] if self._stage is None else self._stage.finish()

    def _choose(self, sensors: frozenset[type[Block]]) -> Stage | None:
        if GivenBeats in sensors:
            return GivenBeatTimes()
        if GivenHeartRate in sensors:
            return GivenRates()
        if sensors.isdisjoint(SOURCES):
            return None
        # Each method loads its own libraries, which a bed without such sensors never needs.
        name = self._settings.method
        if name == "laurino":
            from bed_processing.heart.papers import laurino

            return SensorStage(name, laurino.Laurino, laurino.RATE_HZ)
        if name == "haghi":
            from bed_processing.heart.papers import haghi

            return SensorStage(name, haghi.Haghi, haghi.RATE_HZ)
        from bed_processing.heart.auto import detector

        return SensorStage(name, detector.Detector, detector.RATE_HZ)
