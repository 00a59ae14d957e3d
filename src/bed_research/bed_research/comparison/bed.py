"""What the stages find in a bed's recording, kept for alignment and comparison."""

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.results import (
    EPOCH_S,
    Beats,
    BreathingRate,
    Event,
    HeartRate,
    Hypnogram,
    Movement,
    Posture,
    Rate,
    SleepDepth,
    SleepStage,
)
from bed_common.samples import Block, Waveform
from bed_common.topics import Sample
from bed_processing.sleep.epochs import EpochTable
from bed_recording.psg.traces import MAX_HOURS, Floats, Sampler, Traces
from bed_research.scoring.windows import RateSeries, window_postures
from bed_station.night.events import EventLog


class BedResults:
    """Takes results on the bed's own clock, and answers in seconds from `origin_s`."""

    def __init__(self, name: str, origin_s: float) -> None:
        self.name, self.origin_s = name, origin_s
        self.duration_s = 0.0
        self.simulated = self.stepped_back = False
        self.epochs = EpochTable()
        self._wave = Sampler()
        self._levels: list[tuple[float, float]] = []
        self._beats_s: list[Floats] = []
        self._rates: dict[type, list[Rate]] = {HeartRate: [], BreathingRate: []}
        self._postures: dict[float, str] = {}
        self._live: dict[int, int] = {}
        self._revised: dict[int, int] = {}
        self._depths: dict[int, int] = {}
        self._events = EventLog()

    def add(self, sample: Sample) -> None:
        if isinstance(sample, Block) and not len(sample):
            return
        time_s = (sample.times_s[0] if isinstance(sample, Block) else sample.time_s) - self.origin_s
        if abs(time_s) > MAX_HOURS * 3600:
            raise InputError(
                f"the recording of {self.name} spans more than the limit of {MAX_HOURS} hours, "
                "or its clock jumps by as much"
            )
        self.simulated |= sample.simulated
        self.epochs.add(sample)
        if isinstance(sample, Movement):
            self.stepped_back |= bool(self._levels) and time_s < self._levels[-1][0]
            self._levels.append((time_s + 0.5, sample.level))
            self.duration_s = max(self.duration_s, time_s + 1)
        elif isinstance(sample, Posture):
            self._postures[time_s] = sample.posture.label
        elif isinstance(sample, HeartRate | BreathingRate):
            self._rates[type(sample)].append(sample)
        elif isinstance(sample, Waveform):
            self._wave.add(sample.times_s - self.origin_s, sample.values)
        elif isinstance(sample, Beats):
            self._beats_s.append(time_s + sample.offsets_s)
        elif isinstance(sample, SleepStage):
            self._live[round(sample.time_s / EPOCH_S)] = sample.stage
        elif isinstance(sample, Hypnogram):
            self._revised.update(enumerate(sample.stages.tolist(), round(sample.time_s / EPOCH_S)))
        elif isinstance(sample, SleepDepth):
            self._depths.update(enumerate(sample.depths.tolist(), round(sample.time_s / EPOCH_S)))
        elif isinstance(sample, Event):
            self._events.add(sample)

    def traces(self) -> Traces:
        levels = Sampler()
        levels.add(*np.reshape(self._levels, (-1, 2)).T)
        wave = self._wave.trace()
        return Traces(
            {"bed": wave} if np.isfinite(wave).any() else {},
            levels.trace(),
            np.unique(np.concatenate([[], *self._beats_s])),
        )

    def rates(self, kind: type[Rate]) -> RateSeries:
        return RateSeries.from_results(self._rates[kind], self.origin_s)

    def postures(self, starts_s: Floats) -> NDArray[np.str_]:
        """Return the lying posture in each window, if one prevails."""
        times_s = sorted(self._postures)
        return window_postures(np.array(times_s), [self._postures[at] for at in times_s], starts_s)

    def stages(self, times_s: Floats, *, live: bool = False) -> NDArray[np.uint8]:
        """Return the `Sleep` value at each time, with hindsight unless `live`."""
        return self._at(self._live if live else self._live | self._revised, times_s)

    @property
    def tells_depth(self) -> bool:
        return bool(self._depths)

    def depths(self, times_s: Floats) -> NDArray[np.uint8]:
        return self._at(self._depths, times_s)

    def events(self) -> list[Event]:
        return [
            Event(time_s=start_s - self.origin_s, duration_s=duration_s, kind=kind)
            for start_s, duration_s, kind in self._events
        ]

    def _at(self, known: dict[int, int], times_s: Floats) -> NDArray[np.uint8]:
        epochs = ((times_s + self.origin_s) // EPOCH_S).astype(int).tolist()
        return np.array([known.get(epoch, 0) for epoch in epochs], np.uint8)
