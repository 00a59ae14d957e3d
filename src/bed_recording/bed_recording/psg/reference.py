"""A polysomnogram and its scored stages, on one clock."""

from dataclasses import dataclass, field
from datetime import datetime, time, timedelta, tzinfo
from pathlib import Path

from bed_common.errors import InputError
from bed_common.results import EPOCH_S, Hypnogram
from bed_recording.edf.channels import ChannelFile
from bed_recording.formats.known import open_channels
from bed_recording.hypnograms.reader import edf_scoring, read_hypnogram
from bed_recording.hypnograms.scoring import Scoring, clock_of
from bed_recording.options import DEFAULTS, InputOptions


@dataclass(frozen=True)
class Reference:
    """Times count from the polysomnogram's first sample, or else from the hypnogram's own zero.

    `start_epoch_s` is that zero as a Unix time, and `start_clock_s` as a time of day, if known.
    """

    path: Path
    edf: ChannelFile | None
    hypnogram: Hypnogram | None
    start_epoch_s: float | None = None
    start_clock_s: float | None = None
    notes: list[str] = field(default_factory=list)
    # All that was scored, and what puts its times on this clock.
    scoring: Scoring | None = None
    scoring_shift_s: float = 0.0

    @property
    def span_s(self) -> tuple[float, float]:
        """Return the start and the end of all that it holds."""
        ends_s = [0.0, self.edf.duration_s] if self.edf else []
        if self.hypnogram:
            ends_s += _ends_s(self.hypnogram)
        return min(ends_s), max(ends_s)

    def stated_offset_s(self, bed_start_s: float, zone: tzinfo | None) -> float | None:
        """Return the offset that the clocks state. A time of day is taken on the nearest day."""
        if self.start_epoch_s is not None:
            return self.start_epoch_s - bed_start_s
        if self.start_clock_s is None:
            return None
        midnight = datetime.combine(datetime.fromtimestamp(bed_start_s, zone).date(), time(), zone)
        starts = (midnight + timedelta(days, self.start_clock_s) for days in (-1, 0, 1))
        return min((start.timestamp() - bed_start_s for start in starts), key=abs)


def open_reference(
    psg: Path | None, hypnogram: Path | None, options: InputOptions = DEFAULTS
) -> Reference:
    """Open either file or both. Without `hypnogram`, any stages annotated in `psg` serve."""
    if psg is None:
        if hypnogram is None:
            raise InputError("name the reference with --psg, --hypnogram or both")
        alone = read_hypnogram(hypnogram, options)
        zeros_s = alone.start_epoch_s, alone.start_clock_s
        return Reference(hypnogram, None, alone.hypnogram, *zeros_s, alone.notes, alone)
    edf = open_channels(psg, options)
    if not edf.channels:
        raise InputError(f"{psg}: it holds no signals; if it holds stages, give it as --hypnogram")
    scoring = read_hypnogram(hypnogram, options) if hypnogram else edf_scoring(edf, options)
    stages = scoring.on_clock_of(edf) if scoring else None
    if hypnogram and stages:
        first_s, last_s = _ends_s(stages)
        if (apart_s := max(-last_s, first_s - edf.duration_s)) >= 0:
            raise InputError(
                f"{hypnogram}: its stages lie {apart_s / 3600:.1f} h "
                f"outside {psg}; check that they belong together, and --timezone and --date-order"
            )
    notes = [*edf.notes, *(scoring.notes if scoring else ())]
    clock_s = clock_of(edf) if edf.start else None
    shift_s = stages.time_s - scoring.hypnogram.time_s if scoring and stages else 0.0
    return Reference(psg, edf, stages, edf.start_epoch_s, clock_s, notes, scoring, shift_s)


def _ends_s(hypnogram: Hypnogram) -> list[float]:
    return [hypnogram.time_s, hypnogram.time_s + EPOCH_S * len(hypnogram.stages)]
