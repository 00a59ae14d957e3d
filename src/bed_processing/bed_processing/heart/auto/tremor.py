"""Cancels a tremor, which is many times larger than the beat and would be taken for it.

A tremor is one strong line in the spectrum, and its multiples. A heart's lines come as a comb, so
each has neighbours of about its own size.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from bed_common.samples import Values

Spectra = np.typing.NDArray[np.complex64]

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
_LINES_HZ = np.geomspace(*TREMOR_HZ, 40)
_EDGES_HZ = np.outer(1 + np.outer([-1, 1], [LINE_WIDTH, NEIGHBOURHOOD]), _LINES_HZ)


def cancel_tremor(signal: Values, spectrum: Spectra, window: Values, rate_hz: int) -> bool:
    """Take any tremor out of windowed channels (channels, n), and tell whether there was one."""
    hz = np.arange(spectrum.shape[1]) * (rate_hz / signal.shape[1])
    edges = hz.searchsorted(_EDGES_HZ)
    below = (np.abs(spectrum[:, : edges[-1, -1] + 1]) ** 2).cumsum(axis=1, dtype=np.float64)
    below = below.take(edges, axis=1)
    line, around = below[:, 2] - below[:, 0], below[:, 3] - below[:, 1]
    prominence = line / (around - line + 1e-300)
    if prominence.max() < PROMINENCE:
        return False
    channel, place = np.unravel_index(prominence.argmax(), prominence.shape)
    band = np.exp(-(((hz / _LINES_HZ[place] - 1) / (2 * LINE_WIDTH)) ** 4))
    phase = np.angle(fft.ifft(spectrum[channel] * band, signal.shape[1]))
    # A fast heart's second harmonic can stand alone too, but its first and third keep step with it.
    halves = np.exp(np.outer(np.unwrap(phase), [0.5j, 1.5j]))
    locked = (
        np.sum(np.abs(signal[channel] @ halves) ** 2) * len(phase) / (window[channel] ** 2).sum()
    )
    if locked > LOCKED_SHARE * (around - line)[channel, place]:
        return False

    def smooth(values: Values) -> Values:
        length = round(FOLLOWED_S * rate_hz) | 1
        return uniform_filter1d(uniform_filter1d(values, length), length)

    scale = 2 * window / (smooth(window) + 1e-6)
    for order in range(1, HARMONICS + 1):
        carrier = np.exp(1j * order * phase).astype(np.complex64)
        signal -= scale * (smooth(signal * carrier.conj()) * carrier).real
    return True
