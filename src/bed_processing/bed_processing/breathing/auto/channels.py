"""Finds the weights, with signs, that add a sensor's channels up to its breathing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bed_common.samples import Values
from bed_processing.breathing.auto.spectrum import MAX_HZ, MIN_HZ, bins, moving_mean

# With this many channels, what all of them share is the supply or hum, and not a chest.
_MANY = 24
# Power iterations. They start from the last weights, so a few are enough.
_ITERATIONS = 8
# Only the likeliest channels take part, which bounds the cost on a fine mat.
_MAX_CHANNELS = 400


@dataclass(frozen=True, slots=True)
class Weights:
    """`values` has length 1, or 0 where no channel is usable. `confidence` runs from 0 to 1."""

    values: Values
    confidence: Values


def fit_weights(
    steps: Values, prior: Values, top_hz: float, before: Values | None, *, focused: bool
) -> Weights:
    """Return the first principal component of `steps` (channels, time), each over its own noise.

    A `focused` fit looks only where the channels' joint spectrum stands out. It finds much weaker
    breathing, but also makes a rhythm of noise, so its weights must meet only later samples.
    `prior` is each channel's expected strength. The sign follows the weights `before`.
    """
    values, confidence = np.zeros((2, len(steps)), np.float32)
    path = np.abs(steps).sum(axis=1)
    used = np.flatnonzero((path > 0) & (prior > 0))
    if len(used) > _MAX_CHANNELS:
        used = used[np.argsort(-prior[used], kind="stable")[:_MAX_CHANNELS]]
    if len(used) <= 1:
        values[used] = confidence[used] = 1.0
    else:
        scale = path[used] / steps.shape[1]
        start = None if before is None else before[used]
        scaled = steps[used] / scale[:, None]
        found, confidence[used] = _component(scaled, scale, prior[used], top_hz, start, focused)
        values[used] = found / max(float(np.linalg.norm(found)), 1e-30)
    # Comparing the two waves is safer than comparing weights, which may move between channels.
    if before is not None and np.cumsum(values @ steps).std() > 0:
        old, new = moving_mean(before @ steps, 2), moving_mean(values @ steps, 2)
        if (old - old.mean()) @ new < 0:
            values = -values
    return Weights(values, confidence)


def _component(
    steps: Values,
    scale: Values,
    prior: Values,
    top_hz: float,
    start: Values | None,
    focused: bool,
) -> tuple[NDArray[np.floating], NDArray[np.floating]]:
    frequencies = bins(steps.shape[1], top_hz)
    spectra = frequencies.transform(steps).astype(np.complex64)
    power = spectra.real**2 + spectra.imag**2
    noise = frequencies.background(power)
    # The mean is the steadier measure of noise, unless breathing has lifted it.
    noise *= np.minimum((power / noise).mean(axis=1), 2.0)[:, None] + 1e-6
    spectra /= np.sqrt(noise)
    gains = scale.min() / scale / np.sqrt(noise[:, frequencies.hz.searchsorted(0.25)])
    common = gains / np.linalg.norm(gains) if len(steps) >= _MANY else np.zeros_like(gains)
    spectra -= common[:, None] * (common @ spectra)
    if focused:
        focus = _focus(spectra, prior, frequencies.hz, frequencies.width_hz)
        spectra = spectra[:, focus > 0] * focus[focus > 0]
    data = np.hstack((spectra.real, spectra.imag)).astype(np.float32)
    weighted = data * prior[:, None]
    wave = weighted[int((weighted**2).sum(axis=1).argmax())]
    if start is not None and start.any():
        known = (start / gains) @ data
        wave = known / (np.linalg.norm(known) + 1e-30) + 0.3 * wave / (np.linalg.norm(wave) + 1e-30)
    for _ in range(_ITERATIONS):
        wave = (weighted @ wave) @ weighted
        wave /= np.linalg.norm(wave) + 1e-30
    # Each channel's share of the wave, in standard deviations of what noise alone would give.
    scores = (data @ wave) * np.sqrt(2.0)
    confidence = scores**2 / (scores**2 + 25.0)
    found = scores * prior**2 * scores**2 / (scores**2 + 2.0)
    found -= common * (common @ found)
    return found * gains, confidence


def _focus(
    spectra: NDArray[np.complex64], prior: Values, hz: NDArray[np.floating], width_hz: float
) -> Values:
    """Return a gain for each bin: how far the channels' joint power stands out there."""
    joint = prior**2 @ (spectra.real**2 + spectra.imag**2)
    joint = moving_mean(joint, max(round(0.02 / width_hz), 1))
    excess = np.where((hz >= MIN_HZ) & (hz <= MAX_HZ), joint - np.median(joint), 0.0)
    # The strongest line may be the heart or a harmonic; the breath is the slower of equals.
    excess *= np.minimum(0.4 / hz, 1.0) ** 3
    gain = np.sqrt(np.clip(excess / max(excess.max(), 1e-30) - 0.15, 0.0, None) / 0.85)
    return gain.astype(np.float32) if gain.any() else np.ones(len(hz), np.float32)
