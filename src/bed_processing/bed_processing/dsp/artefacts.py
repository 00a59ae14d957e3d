"""Faults of a sensor that show in its raw samples, which have shape (n, channels)."""

import numpy as np

from bed_common.samples import Values
from bed_processing.dsp.arrays import Mask, mean_weights

# A sine strays from the median of five samples by at most about twice its mean step.
SPIKE_STEPS = 3.5
# A flicker of the last digit spans one step of the converter, or a little more on a drift.
FLICKER_STEPS = 1.7


def mean_step(values: Values) -> Values:
    """Return each channel's mean change from one sample to the next."""
    sizes = np.abs(values[1:] - values[:-1])
    return np.asarray(mean_weights(len(sizes)).dot(sizes))


def despike(values: Values) -> None:
    """Replace, in place, each sample that lies far from the median of the five around it."""
    if len(values) < 5:
        return
    before, after = values[:-1], values[1:]
    sizes = np.abs(after - before)
    # The median of five from minima and maxima, which is many times faster than sorting.
    lower, higher = np.minimum(before, after), np.maximum(before, after)
    low, high = np.maximum(lower[:-3], lower[3:]), np.minimum(higher[:-3], higher[3:])
    median = np.empty_like(values)
    floor, ceiling = np.minimum(low, high), np.maximum(low, high)
    np.minimum(np.maximum(values[2:-2], floor, out=floor), ceiling, out=median[2:-2])
    median[:2], median[-2:] = median[2], median[-3]
    apart = np.abs(values - median)
    spikes = apart > mean_weights(len(sizes), SPIKE_STEPS).dot(sizes)
    if np.count_nonzero(spikes):
        # The flicker of the last digit is no spike: it carries what is finer than a count.
        count = (sizes + (sizes == 0) * np.float32(1e30)).min()
        np.copyto(values, median, where=spikes & (apart > FLICKER_STEPS * count))


def stuck_channels(values: Values, rate_hz: float, least_changes_hz: float) -> Mask:
    """Return the channels that hardly change, or that only drift and flicker in the last digit."""
    changes = np.ones(len(values) - 1, np.float32) @ (values[1:] != values[:-1])
    stuck = changes < least_changes_hz * (len(values) - 1) / rate_hz
    second = round(rate_hz)
    whole = len(values) // second * second
    for index in np.flatnonzero(~stuck & (changes < whole / 2)):
        channel = values[:, index]
        steps = np.abs(np.diff(channel))
        level = channel - np.linspace(channel[0], channel[-1], len(channel))
        ranges = np.ptp(level[:whole].reshape(-1, second), axis=1)
        stuck[index] = np.median(ranges) < FLICKER_STEPS * steps[steps > 0].min()
    return stuck
