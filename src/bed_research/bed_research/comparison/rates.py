"""A polysomnogram's heart and breathing rates in the windows where the bed is compared with it."""

from collections.abc import Iterable

import numpy as np

from bed_recording.psg.alignment import Alignment
from bed_recording.psg.breaths import breaths_per_minute
from bed_recording.psg.channels import Channels
from bed_recording.psg.traces import LONGEST_BEAT_S, RATE_HZ, Floats
from bed_research.scoring.windows import RateSeries, event_rates, mean_rates

# One breath more or less in a window. Channels that differ by more are no reference.
AGREEING_PER_MINUTE = 2.0


def reference_heart_rates(channels: Channels, alignment: Alignment, starts_s: Floats) -> Floats:
    """Return the rate in each window, whose start is in the bed's time."""
    if channels.pulse_per_minute is not None:
        return _means(channels.pulse_per_minute, alignment, starts_s)
    return event_rates(alignment.to_bed_s(channels.traces.beats_s), starts_s, LONGEST_BEAT_S)


def reference_breathing_rates(
    waves: Iterable[Floats], alignment: Alignment, starts_s: Floats
) -> Floats:
    """Return the median of the channels that show breaths, unless most of them disagree."""
    each = [_means(breaths_per_minute(wave), alignment, starts_s) for wave in waves]
    rates = np.ma.masked_invalid(np.reshape(each or [starts_s * np.nan], (-1, len(starts_s))))
    median = np.ma.median(rates, axis=0)  # type: ignore[no-untyped-call]
    near = np.ma.filled(np.abs(rates - median) <= AGREEING_PER_MINUTE / 2, False).sum(axis=0)
    return np.where(2 * near > rates.count(axis=0), median.filled(np.nan), np.nan)


def _means(per_minute: Floats, alignment: Alignment, starts_s: Floats) -> Floats:
    times_s = alignment.to_bed_s(np.arange(len(per_minute)) / RATE_HZ)
    return mean_rates(RateSeries(times_s, per_minute), starts_s)
