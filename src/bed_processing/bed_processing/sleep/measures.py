"""What each epoch shows of heart, beats, breathing and movement, from no later than its end.

Spreads and powers are logarithms, so that a person's or a sensor's scale is only an offset.
"""

from collections.abc import Callable
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from bed_common.samples import Values
from bed_processing.sleep import epochs
from bed_processing.sleep.epochs import BEAT_SLOTS, EPOCH_SECONDS

# Every function here is given this many epochs before the first that it describes.
LEAD_EPOCHS = 6
NAMES = {
    "heart": (
        "level", "peak", "trough", "spread", "step", "drift", "surge",
        "fast_share", "cycle_share", "cycle_peak", "skew",
        *(f"shape_{index}" for index in range(6)),
    ),
    "beats": ("rmssd", "slow_power", "breath_power", "breath_peak", "breath_hz", "breath_jitter"),
    "breathing": ("breathing_level", "breathing_spread"),
    "movement": ("movement_level", "moving_share"),
}  # fmt: skip
GROUPS = tuple(NAMES)
# These describe the sensor and are no inputs: how often its heart rate changed in the epoch, and
# whether it has not changed for 3 min.
_SENSOR = ("changes", "flat")
COLUMN = {name: index for index, name in enumerate(chain(*NAMES.values(), _SENSOR))}

_UNKNOWN = np.float32("nan")
# A rate stands for this long, which bridges a lost row or two and a bed's delay.
_HOLD_S = 15
_BIN_S = 5
_BINS = EPOCH_SECONDS // _BIN_S
# Heart rates come rounded to one beat a minute, so a smaller relative change means nothing.
RATE_FLOOR = 0.004
# A relative change of heart rate that counts as large; larger ones are compressed.
SURGE = 0.03
# Three minutes hold several cycles of apneas, which swing the heart rate every 25 to 90 s.
_CYCLE_BINS = 6 * _BINS
_CYCLE_HZ = np.fft.rfftfreq(_CYCLE_BINS, _BIN_S)
_CYCLES = slice(*_CYCLE_HZ.searchsorted((0.015, 0.045)))
_CYCLE_TAPER = np.hanning(_CYCLE_BINS + 2)[1:-1].astype(np.float32)
# An interval this far from the median of its neighbours is an extra or a missed beat.
_ECTOPIC = 0.2
_RHYTHM_RATE_HZ = 2
_RHYTHM_POINTS = 2 * EPOCH_SECONDS * _RHYTHM_RATE_HZ
_RHYTHM_HZ = np.fft.rfftfreq(_RHYTHM_POINTS, 1 / _RHYTHM_RATE_HZ)
_RHYTHM_TAPER = np.hanning(_RHYTHM_POINTS + 2)[1:-1]
# The usual bands of heart rate variability; the upper one is breathing.
_SLOW = slice(*_RHYTHM_HZ.searchsorted((0.04, 0.149)))
_BREATH = slice(*_RHYTHM_HZ.searchsorted((0.149, 0.501)))
# A spectrum needs beats over most of its minute.
_LEAST_BEAT_COVER = 0.6
# A smoothed rate in whole numbers holds for minutes in quiet sleep, but not for 20.
_LONGEST_FLAT_EPOCHS = 40
_HEART = slice(len(NAMES["heart"]))


def measure(seconds: Values, *, keep_flat: bool = False) -> Values:
    """Return every `COLUMN`, in a row for each epoch after the lead; NaN where unknown.

    A heart rate that is flat for 3 min is unknown, unless it is kept for `without_stuck` to judge.
    """
    measures = np.full((len(COLUMN), len(seconds) // EPOCH_SECONDS - LEAD_EPOCHS), _UNKNOWN)
    has = (seconds == seconds).any(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        for places, measurer, reads in _MEASURERS:
            if has[reads].any() and (columns := measurer(seconds)):
                measures[places] = columns
    if not keep_flat:
        measures[_HEART, measures[COLUMN["flat"]] == 1] = _UNKNOWN
    return measures.T


def without_stuck(measures: Values) -> Values:
    """Drop the heart's measures where its rate is flat for long, or was never seen to change."""
    flat = measures[:, COLUMN["flat"]]
    if not (flat == 1).any():
        return measures
    measures = measures.copy()
    edges = np.flatnonzero(np.diff(flat == 1, prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2).tolist():
        changes = (flat[max(first - 1, 0) : stop + 1] == 0).any()
        if stop - first > _LONGEST_FLAT_EPOCHS or not changes:
            measures[first:stop, _HEART] = _UNKNOWN
    return measures


def with_lead(seconds: Values) -> Values:
    """Put a lead of unknown epochs before the start of a recording."""
    lead = np.full((LEAD_EPOCHS * EPOCH_SECONDS, seconds.shape[1]), np.nan, np.float32)
    return np.concatenate([lead, seconds])


def row_means(rows: Values, least: int = 1) -> Values:
    """Return the mean of each row's known values, if it has that many. Far faster than nanmean."""
    known = rows == rows
    if known.all() and rows.shape[-1] >= least:
        return np.add.reduce(rows, -1) / np.float32(rows.shape[-1])
    counts = np.add.reduce(known, -1, np.float32)
    return np.add.reduce(rows, -1, where=known) / np.where(counts >= least, counts, _UNKNOWN)


def held(values: Values) -> Values:
    """Fill each short gap with the value before it."""
    seconds = np.arange(len(values))
    last = np.maximum.accumulate(np.where(values == values, seconds, 0))
    return np.where(seconds - last <= _HOLD_S, values[last], _UNKNOWN)


def _windows(values: NDArray[np.floating], per_epoch: int, length: int) -> Values:
    """Return the `length` values up to the end of each epoch after the lead."""
    ends = np.arange((LEAD_EPOCHS + 1) * per_epoch, len(values) + 1, per_epoch)
    windows: Values = values[ends[:, None] + np.arange(-length, 0)]
    return windows


def _binned_log(rates: Values) -> Values:
    return row_means(np.log(rates).reshape(-1, _BIN_S))


def _heart(seconds: Values) -> list[Values]:
    rates = held(seconds[:, epochs.HEART])
    window = _windows(_binned_log(rates), _BINS, _CYCLE_BINS)
    own = rates[LEAD_EPOCHS * EPOCH_SECONDS - 1 :]
    changes = (np.abs(own[1:] - own[:-1]) > 0).reshape(-1, EPOCH_SECONDS).sum(axis=1)
    epoch = window[:, -_BINS:]
    flat = np.fmax.reduce(window, axis=1) == np.fmin.reduce(window, axis=1)
    level = row_means(epoch, least=2)
    usual = row_means(window)
    highest = np.fmax.reduce(epoch, axis=1) + 0 * level
    spread, step, drift = 0 * level + np.log(
        RATE_FLOOR
        + row_means(
            np.abs(
                [
                    epoch - level[:, None],
                    epoch - window[:, -_BINS - 1 : -1],
                    epoch - window[:, -2 * _BINS : -_BINS],
                ]
            ),
            least=2,
        )
    )
    swing = window - usual[:, None]
    enough = np.where((swing == swing).sum(axis=1) >= _CYCLE_BINS * 2 // 3, 0 * level, np.nan)
    swing = np.where(swing == swing, swing, 0)
    power = np.abs(np.fft.rfft(swing * _CYCLE_TAPER)) ** 2 + RATE_FLOOR**2
    cycles = power[:, _CYCLES]
    fast = power[:, _CYCLES.stop :].sum(axis=1)
    total = power[:, 1:].sum(axis=1)
    squares = swing * swing
    cycling = cycles.sum(axis=1)
    middle = usual + np.sort(swing, axis=1)[:, _CYCLE_BINS // 2]
    return [
        level,
        highest,
        np.fmin.reduce(epoch, axis=1) + 0 * level,
        spread,
        step,
        drift,
        np.log(0.02 + np.maximum(highest - usual, 0)),
        np.log(fast / total) + enough,
        cycling / total + enough,
        cycles.max(axis=1) / cycling + enough,
        (squares * swing).mean(axis=1) / (squares.mean(axis=1) + RATE_FLOOR**2) ** 1.5 + enough,
        *(np.arcsinh((epoch.T - middle) / SURGE) + 0 * level),
        changes + 0 * level,
        flat + 0 * level,
    ]


def _beats(seconds: Values) -> list[Values]:
    count = len(seconds) // EPOCH_SECONDS
    slots = seconds[:, epochs.INTERVALS :].ravel()
    where = np.flatnonzero(slots > 0)
    if len(where) < EPOCH_SECONDS // 2:
        return []
    intervals = np.log(slots[where])
    recent = intervals[np.maximum(np.arange(len(where))[:, None] - np.arange(5), 0)]
    normal = np.abs(intervals - np.sort(recent, axis=1)[:, 2]) < _ECTOPIC
    times_s = (where + 0.5) / BEAT_SLOTS
    # A difference counts only between neighbouring beats that are both normal.
    follows = normal[1:] & normal[:-1] & (np.diff(times_s) < slots[where[1:]] + 0.3)
    epoch_of = where // (EPOCH_SECONDS * BEAT_SLOTS)
    pairs = np.bincount(epoch_of[1:], follows, count)
    squares = np.bincount(epoch_of[1:], follows * np.diff(intervals) ** 2, count)
    rmssd = np.where(pairs >= 5, np.log(0.002 + np.sqrt(squares / pairs)), np.nan)

    grid_s = np.arange(len(seconds) * _RHYTHM_RATE_HZ) / _RHYTHM_RATE_HZ
    rhythm = np.interp(grid_s, times_s[normal], intervals[normal])
    window = _windows(rhythm, EPOCH_SECONDS * _RHYTHM_RATE_HZ, _RHYTHM_POINTS)
    window = window - window.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(window * _RHYTHM_TAPER)) ** 2 + 1e-5
    covered_s = np.bincount(epoch_of, normal * slots[where], count)
    cover = (covered_s[LEAD_EPOCHS:] + covered_s[LEAD_EPOCHS - 1 : -1]) / (2 * EPOCH_SECONDS)
    enough = np.where(cover >= _LEAST_BEAT_COVER, 0.0, np.nan)
    # Weighting by frequency keeps the tail of the slow waves from passing for breathing.
    breath = power[:, _BREATH] * _RHYTHM_HZ[_BREATH] ** 2
    shares = breath / breath.sum(axis=1, keepdims=True)
    sharp = shares**2
    peak = sharp.sum(axis=1)
    breath_hz = sharp @ _RHYTHM_HZ[_BREATH] / peak
    jitter = np.sqrt((sharp * (_RHYTHM_HZ[_BREATH] - breath_hz[:, None]) ** 2).sum(axis=1) / peak)
    return [
        rmssd[LEAD_EPOCHS:],
        np.log(power[:, _SLOW].sum(axis=1)) / 2 + enough,
        np.log(power[:, _BREATH].sum(axis=1)) / 2 + enough,
        np.log(peak) + enough,
        np.log(breath_hz) + enough,
        np.log(jitter) + enough,
    ]


def _breathing(seconds: Values) -> list[Values]:
    window = _windows(_binned_log(held(seconds[:, epochs.BREATHING])), _BINS, 4 * _BINS)
    level = row_means(window[:, -_BINS:], least=2)
    spread = row_means(np.abs(window - row_means(window)[:, None]), least=2 * _BINS)
    return [level, np.log(0.01 + spread) + 0 * level]


def _movement(seconds: Values) -> list[Values]:
    own = seconds[LEAD_EPOCHS * EPOCH_SECONDS :, [epochs.MOVEMENT, epochs.MOVING]]
    level, moving = row_means(own.T.reshape(2, -1, EPOCH_SECONDS), least=EPOCH_SECONDS // 3)
    return [np.log(0.01 + level), moving]


def _places(*names: str) -> list[int]:
    return [COLUMN[name] for name in names]


# The measures that each function gives, and the columns without which it need not run.
_MEASURERS: list[tuple[list[int], Callable[[Values], list[Values]], int | slice]] = [
    (_places(*NAMES["heart"], *_SENSOR), _heart, epochs.HEART),
    (_places(*NAMES["beats"]), _beats, slice(epochs.INTERVALS, None)),
    (_places(*NAMES["breathing"]), _breathing, epochs.BREATHING),
    (_places(*NAMES["movement"]), _movement, epochs.MOVEMENT),
]
