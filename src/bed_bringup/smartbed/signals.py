"""Raw samples in memory."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import numpy as np

from bed_common import samples
from bed_common.errors import InputError
from bed_common.results import EPOCH_S, Hypnogram, Sleep
from bed_common.samples import Block, Times, Values
from bed_recording import recording as stored
from bed_recording.signals import BLOCK_S, BLOCK_TYPES
from smartbed.results import SleepStages, Table, axes_or_new

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

KINDS: dict[str, type[Block]] = BLOCK_TYPES | {"room": samples.Environment, "sound": samples.Sound}
# For each `Depth`: the two that a bed tells, and then a scorer's N1, N2 and N3.
_DEPTH_WORDS = np.array(["", "light", "deep", "light", "light", "deep"])


@dataclass(frozen=True, eq=False)
class Signal:
    """One sensor's `values`, whose first axis runs along `time_s`. `rate_hz` is the usual rate.

    A mat's are frames × rows × columns; accelerometers' are samples × channels, with x, y and z of
    each in m/s².
    """

    block: Block = field(repr=False)
    origin_s: float = field(default=0.0, repr=False)

    @property
    def time_s(self) -> Times:
        return self.block.times_s - self.origin_s

    @property
    def values(self) -> Values:
        values = self.block.values
        flat = isinstance(self.block, samples.Accelerometers)
        return values.reshape(len(values), -1) if flat else values

    @property
    def rate_hz(self) -> float:
        return self.block.rate_hz

    def __repr__(self) -> str:
        return f"<Signal: {' × '.join(map(str, self.values.shape))} at {self.rate_hz:g} Hz>"

    def to_pandas(self) -> "pandas.DataFrame":
        """Return `time_s`, and a numbered column for each channel or cell."""
        channels = self.values.reshape(len(self.block), -1).T
        named = {str(number): channel for number, channel in enumerate(channels)}
        return Table({"time_s": self.time_s, **named}).to_pandas()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the channels against time, or a mat's mean frame, and return the axes."""
        ax = axes_or_new(ax)
        if isinstance(self.block, samples.Pressure):
            ax.imshow(np.nanmean(self.values, axis=0))
        else:
            ax.plot(self.time_s / 60, self.values, linewidth=0.6)
            ax.set_xlabel("Time (min)")
        return ax


@dataclass(frozen=True, eq=False)
class Recording:
    """One bed's raw samples.

    Attributes:
        signals: A `Signal` for each kind: "mat", "accelerometer", "strip", "breathing",
            "heart-rate", "beats", "room" or "sound".
        start: When time 0 was, if the recording has a date.
        stages: The stages that were scored or scripted, if any.
        notes: What was skipped or assumed in reading.
        truth: For the virtual bed, the true rates and posture in each second.
    """

    signals: dict[str, Signal]
    start: datetime | None
    stages: SleepStages | None
    notes: list[str]
    truth: Table | None = None
    source: stored.Recording = field(repr=False, kw_only=True)


def in_memory(source: stored.Recording) -> Recording:
    """Read all of a recording."""
    found: dict[type[Block], list[Block]] = defaultdict(list)
    for block in source.blocks():
        found[type(block)].append(block)
    signals = {}
    for name, kind in KINDS.items():
        if len({block.values.shape[1:] for block in found[kind]}) > 1:
            raise InputError(f"the {name} changes its shape, so it is no one array; use analyze")
        if found[kind]:
            signals[name] = Signal(samples.join(found[kind]), source.origin_s)
    start = None
    if source.to_epoch_s is not None:
        start = datetime.fromtimestamp(source.origin_s + source.to_epoch_s, UTC)
    stages = scored_stages(source.hypnogram, source.origin_s) if source.hypnogram else None
    if stages is not None and source.sleep_only:
        stages.columns["stage"] = np.where(stages.stage == "nrem", "sleep", stages.stage)
    if stages is not None and source.depths is not None:
        stages.columns["depth"] = _DEPTH_WORDS[source.depths.depths]
    kept = [block for blocks in found.values() for block in blocks]
    again = stored.Recording(
        **{**vars(source), "blocks": lambda: iter(samples.interleaved(kept, BLOCK_S))}
    )
    return Recording(signals, start, stages, source.notes, source=again)


def scored_stages(hypnogram: Hypnogram, origin_s: float) -> SleepStages:
    return SleepStages(
        {
            "time_s": hypnogram.time_s - origin_s + EPOCH_S * np.arange(len(hypnogram.stages)),
            "stage": np.array([stage.label for stage in Sleep])[hypnogram.stages],
        }
    )
