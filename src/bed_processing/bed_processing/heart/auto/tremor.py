"""Cancels a tremor, which is many times larger than the beat and would be taken for it.

A tremor is one strong line in the spectrum, and its multiples. A heart's lines come as a comb, so
each has neighbours of about its own size.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from bed_common.samples import Values

# From a parkinsonian tremor to an essential one.
TREMOR_HZ = (3.9, 12.0)
# As shares of the line's frequency: how far it wanders, and how far a heart's next line may be.
LINE_WIDTH = 0.12
NEIGHBOURHOOD = 0.55
# A tremor has this many times the power of its neighbourhood.
PROMINENCE = 5.0
# The line is a heart's if this share of its neighbourhood keeps step with it.
LOCKED_SHARE = 0.3
HARMONICS = 3
# A tremor's size and phase are followed over this time.
FOLLOWED_S = 0.6


def without_tremor(signal: Values, window: Values, rate_hz: int) -> Values:
    """Return the channels, in shape (channels, n), under the window and without any tremor."""
    signal = signal * window
    spectrum = fft.rfft(signal)
    hz = fft.rfftfreq(signal.shape[1], 1 / rate_hz)
    below = np.cumsum(np.abs(spectrum) ** 2, axis=1, dtype=np.float64)
    lines_hz = np.geomspace(*TREMOR_HZ, 40)
    line, around = (
        below[:, hz.searchsorted(lines_hz * (1 + share))]
        - below[:, hz.searchsorted(lines_hz * (1 - share))]
        for share in (LINE_WIDTH, NEIGHBOURHOOD)
    )
    prominence = line / (around - line + 1e-300)
    if prominence.max() < PROMINENCE:
        return signal
    channel, place = np.unravel_index(prominence.argmax(), prominence.shape)
    band = np.exp(-(((hz / lines_hz[place] - 1) / (2 * LINE_WIDTH)) ** 4))
    phase = np.angle(fft.ifft(spectrum[channel] * band, signal.shape[1]))
    # A fast heart's second harmonic can stand alone too, but its first and third keep step with it.
    halves = np.exp(np.outer(np.unwrap(phase), [0.5j, 1.5j]))
    locked = (
        np.sum(np.abs(signal[channel] @ halves) ** 2) * len(phase) / (window[channel] ** 2).sum()
    )
    if locked > LOCKED_SHARE * (around - line)[channel, place]:
        return signal

    def smooth(values: Values) -> Values:
        length = round(FOLLOWED_S * rate_hz) | 1
        return uniform_filter1d(uniform_filter1d(values, length), length)

    scale = 2 * window / (smooth(window) + 1e-6)
    for order in range(1, HARMONICS + 1):
        carrier = np.exp(1j * order * phase).astype(np.complex64)
        signal -= scale * (smooth(signal * carrier.conj()) * carrier).real
    return signal
