"""The sleep stage: a `SleepStage` each epoch, a `Hypnogram` and `SleepDepth` every ten minutes."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from bed_common.results import (
    EPOCH_S,
    Depth,
    Hypnogram,
    Occupancy,
    Reason,
    Sleep,
    SleepDepth,
    SleepStage,
)
from bed_common.samples import (
    Accelerometers,
    GivenBeats,
    GivenHeartRate,
    Pressure,
    Sound,
    Strips,
    Values,
)
from bed_common.topics import Sample
from bed_processing.sleep import epochs
from bed_processing.sleep.epochs import EPOCH_SECONDS, EpochTable
from bed_processing.sleep.judge import REVISED_EPOCHS, Model, depths_of
from bed_processing.sleep.measures import LEAD_EPOCHS
from bed_processing.sleep.model_file import load_model
from bed_processing.sleep.settings import SleepSettings
from bed_processing.stage import Stage, Tick

HYPNOGRAM_EVERY_EPOCHS = 20
_USABLE = frozenset({Pressure, Accelerometers, Strips, GivenHeartRate, GivenBeats})
# The rates take up to about this long to give their first answers.
_WARM_UP_EPOCHS = 2


def build(settings: SleepSettings) -> Stage:
    return SleepStager(load_model(settings.method, settings.model))


class SleepStager:
    def __init__(self, model: Model) -> None:
        self._method, self._judge = model.method, model.judge()
        # Only Laurino's features hold sound, and filing it costs more than all the rest.
        self._hears = model.method == "laurino"
        self._table = EpochTable()
        # Each epoch's stage, its quality, and the probability that NREM is deep there.
        self._answers: deque[tuple[int, float, float]] = deque(maxlen=REVISED_EPOCHS)
        self._epoch = self._open_seconds = self._unrevised = 0

    def step(self, tick: Tick) -> Sequence[Sample]:
        if _USABLE.isdisjoint(tick.sensors):
            return ()
        self._table.extend(tick.results)
        if self._hears and (sound := tick.get(Sound)) is not None:
            self._table.add(sound)
        self._open_seconds += 1
        if tick.end_s % EPOCH_S:
            if self._open_seconds == 1:
                self._epoch = int(tick.start_s // EPOCH_S)
            return ()
        self._epoch = int(tick.start_s // EPOCH_S)
        stage = self._end_epoch()
        return [stage, *self._revise()] if self._unrevised >= HYPNOGRAM_EVERY_EPOCHS else [stage]

    def finish(self) -> Sequence[Sample]:
        # Scorers give an epoch the stage of its greater part, so a smaller part has none.
        results: list[Sample] = []
        if 2 * self._open_seconds >= EPOCH_SECONDS:
            results.append(self._end_epoch())
        elif self._open_seconds:
            self._epoch -= 1
        return [*results, *self._revise()] if self._unrevised else results

    def _end_epoch(self) -> SleepStage:
        first = self._epoch - LEAD_EPOCHS - 1
        seconds = self._table.seconds(first, self._epoch + 1)
        self._table.forget_before(first + 1)
        stages, qualities = self._judge.step(seconds)
        stage, quality = Sleep(int(stages[0])), float(qualities[0])
        reason = Reason.NONE if stage else self._why_unknown(seconds[-EPOCH_SECONDS:])
        self._answers.append((stage, quality, 0.0))
        self._open_seconds, self._unrevised = 0, self._unrevised + 1
        time_s = self._epoch * EPOCH_S
        return SleepStage(
            time_s=time_s, stage=stage, quality=quality, reason=reason, method=self._method
        )

    def _why_unknown(self, seconds: Values) -> Reason:
        occupancy = seconds[:, epochs.OCCUPANCY]
        if (occupancy == Occupancy.UNKNOWN).sum() > (occupancy > Occupancy.UNKNOWN).sum():
            return Reason.SENSOR_SILENT
        recent = [stage for stage, *_ in list(self._answers)[-_WARM_UP_EPOCHS:]]
        if len(recent) < _WARM_UP_EPOCHS or Sleep.OUT_OF_BED in recent:
            return Reason.WARMING_UP
        return Reason.MOVEMENT if (seconds[:, epochs.MOVING] > 0).any() else Reason.WEAK_SIGNAL

    def _revise(self) -> list[Sample]:
        """Return the recent epochs. Those before the judge's present sleep keep their answers."""
        stages, qualities, deep = self._judge.hindsight()
        for _ in range(len(stages)):
            self._answers.pop()
        shares = np.zeros(len(stages)) if deep is None else deep
        self._answers.extend(zip(stages.tolist(), qualities.tolist(), shares.tolist(), strict=True))
        self._unrevised = 0
        values, qualities, shares = np.array(self._answers, np.float32).T.copy()
        time_s, stages = (self._epoch + 1 - len(values)) * EPOCH_S, values.astype(np.uint8)
        hypnogram = Hypnogram(
            time_s=time_s, stages=stages, qualities=qualities, method=self._method
        )
        if deep is None:
            return [hypnogram]
        depths = depths_of(stages, shares)
        trust = qualities * np.maximum(shares, 1 - shares) * (depths != Depth.UNKNOWN)
        trust = trust.astype(np.float32)
        depth = SleepDepth(time_s=time_s, depths=depths, qualities=trust, method=self._method)
        return [hypnogram, depth]
