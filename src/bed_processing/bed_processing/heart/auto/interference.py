"""Tells a heart from other things that repeat under a mattress: machines, breaths and clicks."""

import math
from collections import deque
from collections.abc import Iterable
from functools import cache, lru_cache, partial

import numpy as np
from scipy import fft

from bed_common.samples import Values
from bed_processing.dsp.arrays import Floats
from bed_processing.dsp.peaks import local_peaks
from bed_processing.heart.auto.beat_train import BLIND_WEIGHT, BeatTrain
from bed_processing.heart.auto.template import CLEAR_ENERGY, Template
from bed_processing.heart.auto.whitening import INPUT_HZ, Whitener
from bed_processing.heart.method import Batch

# Batches that are searched for breathing: half a minute holds three of the slowest breaths.
KEPT_BATCHES, KEPT_SAMPLES = 4, 32 * INPUT_HZ
BREATHING_HZ = (0.09, 0.75)
# A breathing line stands this far above its band; noise does so in under 1% of windows.
BREATHING_PROMINENCE = 16.0
# A heart drifts from a steady count, while errors of timing do not add up. Straying counts when it
# is this many times that of neighbouring beats, and more than a motor's under a changing load.
STRAYING_OVER_ERROR = 1.4
LEAST_STRAYING_S = 0.008
# Neighbours that stray by more than this many standard errors are an irregular heart's.
MOST_ERRORS = 5.0
# Beats laid over a motor's steady tones seem to stray. Such tones are the few strongest lines, and
# hold this many times the power that the beats explain.
TONES = 5
TONES_OVER_BEATS = 1.3
TONE_SAMPLES = 1200
# A machine runs where a line stands this far above the 2.4 Hz around it. Real hearts reach 200.
MACHINE_PROMINENCE = 1000.0
MACHINE_ABOVE_HZ, MACHINE_BINS = 2.5, 100
# Beside a machine, only a clear beat that is timed this well needs no breathing to vouch for it.
SHARP_BEAT_S = 0.005
# A paced heart is as steady as tones, but has this share of its energy in a third of its period.
PULSE_SHARE = 0.97
# A breath is mistaken for up to this many beats.
BEATS_PER_BREATH = 4
# The share of the slow signal that repeats with the beats when they are parts of breaths.
LOCKED_TO_BREATH = 0.96
# A slow wave at the beats' own rate is a breath if it has this many times the power of the rest.
BREATH_OVER_BEAT = 2.0
FASTEST_BREATHING_PER_MINUTE = 68.0
# Each round gives signs from -1 to 1, and this share of their sum lasts to the next.
PERSISTENCE = 0.75
# Breathing beside the beats speaks for a paced heart.
BREATH_SIGN = 0.7
# A heart needs more than one sign. The sum is capped, so that two rounds of a machine undo it.
PROVEN = 1.1
DISPROVEN = -0.5
MOST_SIGNS = 2.0
# What lasts of the signs when another template leads.
INHERITED = 0.5
_PADDED = 4096
_HZ = fft.rfftfreq(_PADDED, 1 / INPUT_HZ)
_BOX = INPUT_HZ // 5


class Recent:
    """The channels' last half minute as it came, where breathing shows."""

    def __init__(self) -> None:
        self._batches: deque[Values] = deque(maxlen=KEPT_BATCHES)
        self._end_s = 0.0
        self._power: Floats | None = None

    def add(self, batch: Batch) -> None:
        self._batches.append(batch.values)
        self._power = None
        self._end_s = batch.start_s + batch.values.shape[1] / INPUT_HZ

    def breathes(self, beat_hz: float) -> bool:
        """Tell whether any channel has a line at a breathing rate, well below the beats' own."""
        band = (BREATHING_HZ[0] / 2 <= _HZ) & (max(BREATHING_HZ[1], 0.8 * beat_hz) >= _HZ)
        band &= np.abs(_HZ - beat_hz) > 0.15
        power, hz = self._slope_power()[:, band], _HZ[band]
        # White noise is flat in the signal and drift in its slope, but a line shows in both.
        both = np.stack([power, power / hz**2])
        prominence = (both / (np.median(both, axis=2, keepdims=True) + 1e-300)).min(axis=0)
        inside = (hz >= BREATHING_HZ[0]) & (hz <= min(BREATHING_HZ[1], 0.7 * beat_hz))
        return bool((prominence[:, inside] > BREATHING_PROMINENCE).any())

    def holds_machine(self) -> bool:
        """Tell whether any channel has a line that is too sharp for anything alive."""
        power = self._slope_power()[:, (_HZ > MACHINE_ABOVE_HZ) & (_HZ < 0.45 * INPUT_HZ)]
        whole = power.shape[1] // MACHINE_BINS * MACHINE_BINS
        bands = power[:, :whole].reshape(len(power), -1, MACHINE_BINS)
        return bool((bands.max(axis=2) > MACHINE_PROMINENCE * np.median(bands, axis=2)).any())

    def _slope_power(self) -> Floats:
        if self._power is None:
            values = np.concatenate(self._batches, axis=1)[:, -KEPT_SAMPLES:]
            slopes = values[:, 1:] - values[:, :-1]
            slopes -= (values[:, -1:] - values[:, :1]) / slopes.shape[1]
            self._power = np.abs(fft.rfft(slopes * _taper(slopes.shape[1]), _PADDED)) ** 2
        return self._power

    def follows(self, times_s: Floats, per_minute: float) -> bool:
        """Tell whether these beats are only the corners of the largest wave, which is a breath."""
        channel = self._batches[-1][:, ::_BOX].var(axis=1).argmax()
        values = np.concatenate([batch[channel] for batch in self._batches])
        quarters_s = np.interp(
            np.arange(0, len(times_s) - 1, 0.25), np.arange(len(times_s)), times_s
        )
        places = len(values) + ((quarters_s - self._end_s) * INPUT_HZ).astype(np.intp)
        wave = values.take(places[:, None] + np.arange(-_BOX // 2, _BOX // 2), mode="clip").mean(
            axis=1
        )
        fewest = math.ceil(per_minute / FASTEST_BREATHING_PER_MINUTE)
        counts = range(fewest, min(BEATS_PER_BREATH, len(times_s) // 3) + 1)
        if all(
            _change(wave, 4 * beats) > (1 - LOCKED_TO_BREATH) * _change(wave, 2 * beats)
            for beats in counts
        ):
            return False
        # With no breathing in the signal, a slow heart is itself the largest wave.
        slow, fast, _ = np.split(self._slope_power()[channel], _HZ.searchsorted((2.2, 8.0)))
        return bool(slow.sum() > BREATH_OVER_BEAT * fast.sum())


def _change(wave: Values, lag: int) -> float:
    change = wave[lag:] - wave[:-lag]
    return float(change @ change - change.sum() ** 2 / len(change)) / len(change)


@lru_cache(maxsize=8)
def _taper(length: int) -> Values:
    return np.hanning(length).astype(np.float32)


class InterferenceCheck:
    """Gathers the signs, round by round, that one train of beats is a heart's."""

    def __init__(self) -> None:
        self._living = self._varying = self._independent = 0.0
        self._proven = False

    @property
    def passed(self) -> bool:
        return self._proven and self._independent > INHERITED

    @property
    def certain(self) -> bool:
        return min(self._living, self._independent) > PROVEN

    @property
    def like_clockwork(self) -> bool:
        """Tell whether only the breathing beside it speaks for it, as for a paced heart."""
        return self._varying < 0

    def doubt(self, vanished: bool) -> None:
        """Ask for new signs: another template leads, and may follow something else."""
        self._proven = False
        # The breathing of the last half minute must not vouch for what an arrest leaves behind.
        self._living = -MOST_SIGNS if vanished else min(max(self._living, 0), INHERITED)
        self._independent = min(self._independent, INHERITED)

    def observe(
        self, beats: BeatTrain, template: Template, whitener: Whitener, slow: Recent
    ) -> None:
        """Weigh the beats that a template found in the whitener's last features."""
        times_s = beats.times_s[beats.weights > BLIND_WEIGHT]
        if len(times_s) < 5:
            return
        intervals_s = np.sort(np.diff(times_s))
        quarter = len(intervals_s) // 4
        period_s = float(intervals_s[quarter:-quarter].mean())
        error_s = min(_straying_s(times_s, period_s, [1]), MOST_ERRORS * template.timing_error_s())
        straying_s = _straying_s(times_s, period_s, range(2, max(3, len(times_s) // 3 + 1)))
        sign = 2 * math.log(
            straying_s / max(STRAYING_OVER_ERROR * error_s, LEAST_STRAYING_S) + 1e-9
        )
        breathes = cache(partial(slow.breathes, 1 / period_s))
        tones = _has_tones(template, whitener)
        # What is left of a machine's tones looks like blurred beats, which then need both signs.
        blurred = template.energy < CLEAR_ENERGY[1] or template.timing_error_s() > SHARP_BEAT_S
        if not tones and blurred and slow.holds_machine():
            tones = sign <= 0 or not breathes()
        if tones and _is_pulse(template) and breathes():
            tones = False
        sign = -1 if tones else min(max(sign, -1), 1)
        # A faint heart can look like tones for a round, but a clear one does not.
        if tones and template.energy > CLEAR_ENERGY[0]:
            self._living = min(self._living, 0)
        self._varying = PERSISTENCE * self._varying + sign
        if not tones and (sign < 1 or not self._proven) and breathes():
            sign = max(sign, 0) + BREATH_SIGN
        self._living = min(PERSISTENCE * self._living + sign, MOST_SIGNS)
        self._proven = self._living > (DISPROVEN if self._proven else PROVEN)
        locked = slow.follows(times_s, 60 / period_s)
        self._independent = PERSISTENCE * self._independent + (-1 if locked else 1)


def _straying_s(times_s: Floats, period_s: float, apart: Iterable[int]) -> float:
    """Return how far beats lie from the middle of their neighbours, as one beat's deviation."""
    bends_s = np.concatenate(
        [times_s[2 * n :] - 2 * times_s[n:-n] + times_s[: -2 * n] for n in apart]
    )
    # A missed beat is no straying.
    bends_s = np.sort(np.abs((bends_s + period_s / 2) % period_s - period_s / 2))
    # The smaller three quarters of a normal deviation's sizes have a mean of 0.515, and a second
    # difference has six variances.
    return float(bends_s[: round(0.75 * len(bends_s))].mean() / (0.515 * np.sqrt(6)))


def _is_pulse(template: Template) -> bool:
    powers = np.sort(template.shape[template.strongest_feature] ** 2)[::-1]
    return bool(powers[: round(template.rhythm.period / 3)].sum() > PULSE_SHARE * powers.sum())


def _has_tones(template: Template, whitener: Whitener) -> bool:
    """Tell whether a few steady lines rule the feature in which the beat is strongest."""
    row = template.strongest_feature
    feature = whitener.features[row, -TONE_SAMPLES:]
    power = np.abs(fft.rfft(feature, 2 * TONE_SAMPLES)) ** 2
    lines = local_peaks(power)
    lines = lines[np.argsort(power[lines])[-TONES:]]
    held = power[lines].sum() + power[lines - 1].sum() + power[lines + 1].sum()
    # Noise alone puts 15 times its median into each such line, and three bins hold 90% of a tone.
    floor = np.partition(power, TONE_SAMPLES // 2)[TONE_SAMPLES // 2]
    share = (held - TONES * 15 * floor) / (0.9 * power.sum() + 1e-30)
    beats = template.shape[row] @ template.shape[row] / template.rhythm.period
    return bool(share * np.mean(feature**2) > TONES_OVER_BEATS * beats)
