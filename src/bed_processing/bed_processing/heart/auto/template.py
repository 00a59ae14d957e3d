"""One explanation of the features: the shape of a beat and its rhythm, learned as they come."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from bed_common.samples import Values
from bed_processing.dsp.arrays import Floats
from bed_processing.heart.auto.rhythm import LONGEST, Alignment, Rhythm
from bed_processing.heart.auto.whitening import FEATURE_HZ

# The features are averaged this many samples to either side of each beat.
REACH = 32
# The most of a beat that is matched: what comes later belongs to the next beat as often as not.
LONGEST_SHAPE = round(0.7 * FEATURE_HZ)
# Beats that the shape remembers: enough to average noise out, few enough to follow a slow change.
SHAPE_MEMORY = 120.0
RHYTHM_MEMORY = 20.0
# The shape is cut anew when this share of its beats is new; sooner would change little.
RESHAPE_SHARE = 0.2
# Beats differ from each other, so no single one is stronger evidence than about this, in nats.
BEAT_EVIDENCE = 12.0
# A beat of this share of the usual size is as likely as none. A faint beat's size cannot be told
# from its noise, so the share is a half at no energy, and midway at `FAINT_ENERGY`.
LEAST_SIZE = 0.25
FAINT_ENERGY = 6.0
# From the first energy to the second, single beats come to show without the rhythm's help.
CLEAR_ENERGY = (7.0, 21.0)
# A band of the shape loses this many times its noise, but a new shape keeps this share at least.
SHRINKAGE = 1.3
LEAST_GAIN = 0.3
# Several beats, or cycles of a tremor, taken as one leave an echo at these shares of the period. A
# smaller echo is only the second heart sound.
ECHO_LAGS = (0.3, 0.55)
ECHO_SIZE = 0.75
_SPAN = 2 * REACH
_HZ = fft.rfftfreq(_SPAN, 1 / FEATURE_HZ)


@dataclass(frozen=True)
class Match:
    """A template laid over some features. `sizes` is 1 where a usual beat lies."""

    sizes: Floats
    weights: Floats
    alignment: Alignment
    # From 0 to 1, how well single beats show; and the log odds of a beat that were aligned.
    clear: float
    fits: Floats
    period: float

    def is_halved(self) -> bool:
        """Tell whether what lies between the beats looks like the beats themselves."""
        beats = self.alignment.beats
        first, last = (round(share * self.period) for share in ECHO_LAGS)
        echo = np.correlate(np.concatenate([self.sizes[first:], np.zeros(last)]), beats, "valid")
        return bool(echo.max() > ECHO_SIZE * max(beats @ self.sizes, beats.sum() / 2))


class Template:
    """The mean features around the beats so far, and the matched filter that follows from them."""

    def __init__(self, width: int, rhythm: Rhythm) -> None:
        self.rhythm = rhythm
        self.count = self._unshaped = 0.0
        self._sums = np.zeros((width, _SPAN), np.float32)
        self.shape = np.zeros((width, _SPAN), np.float32)
        # The shape's energy by frequency, and in all: the square of one beat's signal-to-noise.
        self.spectrum = np.zeros(REACH + 1)
        self.energy, self.strongest_feature = 0.0, 0
        self._cut = slice(0, _SPAN)
        self._overlaps = np.zeros(LONGEST + 1)

    def match(self, features: Values, weights: Values) -> Match:
        count = len(weights)
        padded = np.zeros((len(features), count + _SPAN), np.float32)
        padded[:, REACH : REACH + count] = features
        # The matched filter's output is the sum along each diagonal of these products.
        products = self.shape.T[self._cut] @ padded[:, self._cut.start :]
        row, column = products.strides
        size = len(products), count
        diagonals = np.ndarray(size, products.dtype, products, 0, (row + column, column))
        seen = weights.astype(np.float64)
        energy = max(self.energy, 1e-6)
        sizes = diagonals.sum(axis=0).astype(np.float64) / energy
        temper = 1 / math.hypot(1, energy / (2 * BEAT_EVIDENCE))
        faint, plain = CLEAR_ENERGY
        clear = min(max((energy - faint) / (plain - faint), 0), 1)
        least = 0.5 + (LEAST_SIZE - 0.5) * energy / (energy + FAINT_ENERGY)
        noise = 4 / energy**0.5
        limited = np.minimum(np.maximum(sizes, -1 - noise), 1.5 + noise)
        fits = temper * energy * (limited - least * seen)
        # A clear beat's size varies, so what it shares with a neighbour is not held against it.
        overlaps = np.minimum(np.maximum(temper * (1 - clear) * self._overlaps, -5), 50)
        alignment = Alignment(fits, self.rhythm, overlaps)
        return Match(sizes, seen, alignment, clear, fits, self.rhythm.period)

    def follow(self, match: Match, start: int, stop: int, anew: bool) -> None:
        """Take in the intervals between two samples, beside those before or in their place."""
        trust = match.weights**2
        trust[:start] = trust[stop:] = 0
        memory = 2.0 if anew else min(RHYTHM_MEMORY, self.count + 1)
        self.rhythm = self.rhythm.updated(match.alignment.intervals(trust), memory, match.clear)

    def learn(self, features: Values, match: Match, start: int, stop: int, anew: bool) -> None:
        """Take in the beats' shape in the same way."""
        beats = match.alignment.beats.copy()
        beats[:start] = beats[stop:] = 0
        self.average(features, beats, float(beats @ match.weights), anew)

    def average(self, features: Values, beats: Floats, count: float, anew: bool) -> None:
        """Add the features around `count` beats, whose chance at each sample is given."""
        padded = np.zeros(len(beats) + _SPAN, np.float32)
        # Denormal numbers would slow the product down.
        padded[REACH:-REACH] = np.where(beats > 1e-6, beats, 0)
        step = padded.strides[0]
        around = np.ndarray((_SPAN, len(beats)), "f", padded, step, (step, step)).copy()
        kept = 0.0 if anew else math.exp(-count / SHAPE_MEMORY)
        self._sums = kept * self._sums + (features @ around.T)[:, ::-1]
        self.count = kept * self.count + count
        self._unshaped += count
        if anew or self._unshaped >= RESHAPE_SHARE * self.count:
            self._unshaped = 0.0
            self._reshape()

    def _reshape(self) -> None:
        """Cut one beat from the mean, and keep of each feature and band what exceeds its noise."""
        count = max(self.count, 1.0)
        mean = self._sums / count
        length = min(LONGEST_SHAPE, round(self.rhythm.period))
        power = np.einsum("ft,ft->t", mean, mean)
        held = np.correlate(power, _TAPERS[length], "valid")
        earliest = max(0, REACH - length + 1)
        first = earliest + int(held[earliest : REACH + 1].argmax())
        cut = np.zeros(_SPAN, np.float32)
        self._cut = slice(first, first + length)
        cut[self._cut] = 1
        spectra = fft.rfft(mean * cut)
        seen = spectra.real**2 + spectra.imag**2
        noise = SHRINKAGE * length / count
        least = LEAST_GAIN / math.sqrt(1 + count / 20)
        gains = np.maximum(1 - noise / (seen @ _NEIGHBOURS + 1e-9), least)
        self.shape = fft.irfft(spectra * gains) * cut
        self.spectrum = (seen * gains**2).sum(axis=0).astype(np.float64) / REACH
        self._overlaps[:_SPAN] = np.bincount(_LAG_OF, (self.shape.T @ self.shape).ravel()) / 2
        energies = (self.shape**2).sum(axis=1)
        self.energy, self.strongest_feature = float(energies.sum()), int(energies.argmax())

    def fundamental_share(self) -> float:
        """Return the share of the shape's energy that lies at the rate itself."""
        line = self.shape @ np.exp(2j * np.pi / self.rhythm.period * np.arange(_SPAN))
        return 2 * float(np.vdot(line, line).real) / (self.rhythm.period * self.energy + 1e-6)

    def timing_error_s(self) -> float:
        """Return the standard error of one beat's time, by the Cramér-Rao bound."""
        return 1 / math.sqrt(4 * math.pi**2 * (self.spectrum @ _HZ**2) + 1)


_TAPERS = [np.hanning(length + 2)[1:-1] ** 0.25 for length in range(LONGEST_SHAPE + 1)]
_LAG_OF = np.abs(np.subtract.outer(np.arange(_SPAN), np.arange(_SPAN))).ravel()
_BIN_GAPS = np.abs(np.subtract.outer(np.arange(REACH + 1), np.arange(REACH + 1)))
_NEIGHBOURS = (np.where(_BIN_GAPS < 6, 0.55**_BIN_GAPS, 0)).astype(np.float32)
_NEIGHBOURS /= _NEIGHBOURS.sum(axis=0)
