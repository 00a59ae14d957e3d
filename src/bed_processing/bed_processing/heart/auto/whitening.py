"""Turns any sensor's samples into white features of unit size, in which beats can be matched.

Each channel gives its waveform, and each sensor the envelopes of two bands. Whitening removes the
sensor's unit, gain and frequency response, so that one set of thresholds serves them all.
"""

from functools import cache

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from bed_common.samples import Values
from bed_processing.dsp.arrays import Floats, Mask
from bed_processing.heart.auto.tremor import Spectra, cancel_tremor
from bed_processing.heart.method import Batch, Channel

INPUT_HZ = 100
FEATURE_HZ = 50
# Below this band breathing drowns the beat; above it the shape of a beat no longer repeats.
WAVE_BAND_HZ = (0.8, 19.0)
# The valves' vibration, of which only the envelope repeats.
HIGH_BAND_HZ = (19.0, 43.0)
# The part of the waveform whose envelope marks the beat when breathing changes its shape.
MIDDLE_FROM_HZ = 4.0
ENVELOPE_BAND_HZ = (0.8, 10.0)
# The share of a sensor's rate below which its samples mean something.
USABLE_BAND = 0.46
# A second with more than this many times the usual power is disturbed, and weighs less.
DISTURBED_POWER = 1.6
# How far a spectral line may stay above the floor: a low one may be the heart's, a high one is hum.
LINE_LIMITS = ((9.0, 12.0), (8.0, 1.5))
# The share of each new spectrum in the running one: it follows the noise within a minute.
ADAPTATION = 0.25
# Under a steady heart, what was learned serves until a sensor's power changes by this factor.
SAME_POWER = 1.35

# Decorrelating raises what channels do not share, and so colours their noise; this limits it.
LEAST_OWN_POWER = 0.5
# A root this high keeps a click from outweighing the beats in an envelope.
ENVELOPE_POWER = 0.15

# Input samples filtered at once: a batch, and a margin for the filters' edges.
_FRAME = 1280
_SEGMENT = 256
_RAMP = 41
# The last features of a batch lie on the frame's edge, and are made again with the next.
_REDONE = 100
_TINY = np.float32(1e-30)
_HZ = fft.rfftfreq(_FRAME, 1 / INPUT_HZ)
_BINS = _FRAME // 4 + 1
_HIGH_BIN = int(np.searchsorted(_HZ, HIGH_BAND_HZ[0])) - 8
_HIGH = slice(_HIGH_BIN, _HIGH_BIN + _BINS)
_SEGMENT_HZ = fft.rfftfreq(_SEGMENT, 1 / INPUT_HZ)
_TAPER = np.hanning(_SEGMENT).astype(np.float32)


def _band(low_hz: float, high_hz: float, order: int = 6) -> Values:
    rising = (_HZ / low_hz) ** order
    return (rising / (1 + rising) / (1 + (_HZ / high_hz) ** (4 * order))).astype(np.float32)


@cache
def _smoother() -> Values:
    """Return the matrix that fits a local power law to a log spectrum."""
    hz = np.maximum(_SEGMENT_HZ, _SEGMENT_HZ[1])
    widths_hz = np.clip(0.4 * hz, 0.4, 1.6)
    rows = []
    for centre_hz, width_hz in zip(hz, widths_hz, strict=True):
        root = np.exp(-0.25 * ((hz - centre_hz) / width_hz) ** 2)
        root[0] = 0
        basis = np.stack([root, root * np.log(hz / centre_hz)], axis=1)
        rows.append(np.linalg.pinv(basis)[0] * root)
    smoother = np.array(rows).T
    # Denormal numbers would slow every product down.
    return np.where(np.abs(smoother) < 1e-6, 0, smoother).astype(np.float32)


_PLACE = np.minimum(_HZ / _SEGMENT_HZ[1], len(_SEGMENT_HZ) - 1.001)
_BELOW = _PLACE.astype(np.intp)
_BETWEEN = (_PLACE - _BELOW).astype(np.float32)
_LINE_LIMIT = np.log(np.interp(_SEGMENT_HZ, *LINE_LIMITS)).astype(np.float32)
_ENVELOPE_BAND = _band(*ENVELOPE_BAND_HZ, order=2)[:_BINS]
_ENVELOPE_POWER = np.mean(_ENVELOPE_BAND**2)
_MIDDLE = _band(MIDDLE_FROM_HZ, 1e3)[:_BINS]
# From slopes back to the signal itself, at half the rate.
_RAW_BAND = (_band(1.5, 15.0) * INPUT_HZ / (4 * np.pi * (_HZ + 1e-9)))[:_BINS].astype(np.float32)


def _usual(power: Values, weights: Values) -> Values:
    """Return each row's power in its ordinary, valid seconds."""
    # Invalid places sort last, so each row's rank counts the valid ones only.
    valid = weights[:, ::10] > 0.9
    ranked = np.sort(np.where(valid, power[:, ::10], np.inf), axis=1)
    usual = ranked[np.arange(len(power)), (0.55 * valid.sum(axis=1)).astype(np.intp)]
    return np.maximum(usual, _TINY)[:, None]


def _per_second(values: Values) -> Values:
    return np.abs(uniform_filter1d(values, FEATURE_HZ, output=np.empty_like(values)))


class Whitener:
    """Keeps the last `length` features, in shape (features, n), and a weight for each moment.

    The features have unit spectral density where undisturbed, and are multiplied by the weights.
    """

    def __init__(self, channels: tuple[Channel, ...], length: int) -> None:
        sensors = np.array([channel.sensor for channel in channels])
        self._sensor_of = sensors
        members = sensors == np.arange(sensors.max() + 1)[:, None]
        self._pool = (members / members.sum(axis=1, keepdims=True)).astype(np.float32)
        tops_hz = np.array([USABLE_BAND * channel.rate_hz for channel in channels])
        usable = tops_hz[:, None] >= _HZ
        wave = (_band(*WAVE_BAND_HZ) * usable)[:, :_BINS]
        high = _band(*HIGH_BAND_HZ, order=12) * usable * (tops_hz > 1.5 * HIGH_BAND_HZ[0])[:, None]
        # The waveform and the two bands of the envelopes, as they are and whitened.
        self._bands = self._gains = np.stack([wave, wave * _MIDDLE, high[:, _HIGH]])
        self._wave_size = np.sqrt(np.mean(wave**2, axis=1, keepdims=True))
        self._pools = np.stack(3 * [self._pool])
        # Whether the last frame had neither a gap nor a tremor.
        self._plain = False
        self.sources = [channel.source for channel in channels]
        self.sources += 2 * [channels[row.argmax()].source for row in members]
        self._length = length
        self._slopes = np.zeros((len(channels), _FRAME), np.float32)
        self._usable = np.zeros((len(channels), _FRAME), np.bool_)
        self._previous: Values | None = None
        self._log_power = np.zeros((len(channels), len(_SEGMENT_HZ)), np.float32)
        self._spectra = np.zeros(len(channels))
        self._covariance: Floats | None = None
        self.features = np.zeros((len(self.sources), 0), np.float32)
        self.weights = np.zeros(0, np.float32)
        # Each channel's usual power in the beat's band, in the sensor's own unit.
        self.powers = np.zeros(len(channels), np.float32)

    def add(self, batch: Batch, steady: bool) -> bool:
        """Tell whether the signal is as it was. If `steady`, nothing is learned while it is."""
        count = batch.values.shape[1]
        previous = batch.values[:, :1] if self._previous is None else self._previous
        self._previous = batch.values[:, -1:]
        values = np.concatenate([previous, batch.values], axis=1)
        slopes, usable = values[:, 1:] - values[:, :-1], batch.valid & ~batch.moving
        self._slopes = np.concatenate([self._slopes[:, count:], slopes], axis=1)
        self._usable = np.concatenate([self._usable[:, count:], usable], axis=1)
        whole = bool(self._usable.all())
        window = _whole_window(len(slopes)) if whole else _ramped(self._usable)
        slopes = self._slopes * window
        spectrum = fft.rfft(slopes)
        if steady := steady and whole and self._plain:
            curves, squares = self._filtered(spectrum)
            changes = (self._pools[0] @ squares[0].sum(axis=1) / self._loudness).tolist()
            steady = min(changes) > 1 / SAME_POWER and max(changes) < SAME_POWER
        if not steady:
            if trembles := cancel_tremor(slopes, spectrum, window, INPUT_HZ):
                spectrum = fft.rfft(slopes)
            self._plain = whole and not trembles
            self._learn_spectra(slopes, window)
            self._learn_gains(spectrum)
            curves, squares = self._filtered(spectrum)
        features, weights = self._features(curves[0], squares, window[:, ::2], learn=not steady)
        redone = min(_REDONE, (_FRAME - count) // 4, len(self.weights))
        fresh, old = count // 2 + redone, len(self.weights) - redone
        kept = slice(max(old + fresh - self._length, 0), old)
        self.features = np.concatenate([self.features[:, kept], features[:, -fresh:]], axis=1)
        self.weights = np.concatenate([self.weights[kept], weights[-fresh:]])
        return steady

    def _learn_spectra(self, slopes: Values, window: Values) -> None:
        starts = np.arange(_FRAME - _SEGMENT - _RAMP, _RAMP, -3 * _SEGMENT // 4)
        places = starts[:, None] + np.arange(_SEGMENT)
        spectra = fft.rfft(slopes.take(places, axis=1) * _TAPER)
        power = spectra.real**2 + spectra.imag**2
        whole = window.take(places[:, ::16], axis=1).min(axis=2) > 0.5
        # Segments that are louder than the quietest hold movement, and count for less.
        levels = np.where(whole, power[:, :, 3:50].mean(axis=2) + _TINY, np.inf)
        quiet = 3 * levels.min(axis=1, keepdims=True)
        seen = whole.any(axis=1)
        shares = np.minimum(np.where(seen[:, None], quiet, 0) / levels, 1) ** 2
        mean = np.einsum("cs,csf->cf", shares / (shares.sum(axis=1, keepdims=True) + _TINY), power)
        log_power = np.log(mean + 1e-12 * mean.max(axis=1, keepdims=True) + _TINY)
        self._spectra += seen
        step = seen * np.maximum(ADAPTATION, 1 / np.maximum(self._spectra, 1))
        self._log_power += step[:, None].astype(np.float32) * (log_power - self._log_power)

    def _learn_gains(self, spectrum: Spectra) -> None:
        floor = np.maximum(self._log_power @ _smoother(), self._log_power - _LINE_LIMIT)
        gain = np.exp(-0.5 * floor) * (self._spectra > 0)[:, None]
        gain = gain.take(_BELOW, axis=1) * (1 - _BETWEEN) + gain.take(_BELOW + 1, axis=1) * _BETWEEN
        self._gains = self._bands * np.array([gain[:, :_BINS], gain[:, :_BINS], gain[:, _HIGH]])
        raw = fft.irfft(spectrum[:, :_BINS] * _RAW_BAND).reshape(len(gain), 10, -1)
        self.powers = np.sort((raw * raw).sum(axis=2))[:, 4:6].sum(axis=1) / (2 * raw.shape[2])

    def _filtered(self, spectrum: Spectra) -> tuple[Values, Values]:
        """Return the whitened bands, in shape (bands, channels, n), and their squares."""
        low = spectrum[:, :_BINS]
        curves = fft.irfft(np.array([low, low, spectrum[:, _HIGH]]) * self._gains)
        return curves, curves * curves

    def _features(
        self, waves: Values, squares: Values, window: Values, learn: bool
    ) -> tuple[Values, Values]:
        if learn:
            usual = _usual(_per_second(squares[0]), window)
            self._pools[0] = self._pool / usual.T
            self._loudness = self._pools[0] @ squares[0].sum(axis=1) + _TINY
            self._scale = self._wave_size / np.sqrt(usual) * window
            seen = window * (self._spectra > 0)[:, None]
            self._alive = np.minimum(self._pool @ seen * 3, 1) ** 2
            self._working = max(1, int(self._alive.any(axis=1).sum()))
        pooled = self._pools @ squares
        loudness = _per_second(pooled[0])
        if learn:
            # A slow heart's beats are louder than its usual second, and are no disturbance.
            beats = np.sort(loudness.reshape(len(loudness), 4, -1).max(axis=2))[:, 1:2]
            self._limit = np.maximum(beats, DISTURBED_POWER)
        calm = self._limit / np.maximum(loudness, self._limit)
        weights = calm * self._alive
        waves = waves * self._scale * calm.take(self._sensor_of, axis=0)
        if learn:
            self._mixing = self._decorrelating(waves)

        sizes = pooled[1:]
        sizes[..., 1:-1] += sizes[..., :-2] + sizes[..., 2:]
        sizes **= ENVELOPE_POWER
        sizes *= weights
        sizes -= sizes.sum(axis=2, keepdims=True) / (weights.sum(axis=1)[:, None] + 1) * weights
        envelopes = fft.irfft(fft.rfft(sizes.reshape(-1, len(waves[0]))) * _ENVELOPE_BAND)
        power = _per_second(envelopes * envelopes)
        if learn:
            self._usual = _usual(power, np.concatenate([self._alive, self._alive]))
        envelopes *= np.sqrt(_ENVELOPE_POWER / np.maximum(self._usual, power / 2))
        features = np.concatenate([self._mixing @ waves, envelopes])
        return features, weights.sum(axis=0) / self._working

    def _decorrelating(self, waves: Values) -> Values:
        """Return what makes the channels independent, so that what they share counts once."""
        if len(waves) == 1:
            return np.ones((1, 1), np.float32)
        covariance = (waves @ waves.T).astype(np.float64)
        if self._covariance is not None:
            covariance = self._covariance + ADAPTATION * (covariance - self._covariance)
        self._covariance = covariance
        sizes = np.sqrt(covariance.diagonal()) + 1e-9
        powers, axes = np.linalg.eigh(covariance / (sizes[:, None] * sizes))
        return np.asarray(axes / np.sqrt(np.maximum(powers, LEAST_OWN_POWER)) @ axes.T, np.float32)


def _ramped(usable: Mask) -> Values:
    """Return a gain that falls smoothly to zero at the frame's ends and around each gap."""
    blocked = maximum_filter1d(~usable, _RAMP, axis=-1, mode="constant", cval=1)
    ramp = uniform_filter1d((~blocked).astype(np.float32), _RAMP, axis=-1, mode="constant")
    return np.asarray(np.sin(np.float32(np.pi / 2) * ramp) ** 2 * usable)


@cache
def _whole_window(channels: int) -> Values:
    return _ramped(np.ones((channels, _FRAME), np.bool_))
