"""Sharpens a rough line between two clocks, by the phase of breaths and then by single beats."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from bed_recording.psg.search import MAX_DRIFT, MIN_BEATS, MIN_SHARE, R_TO_BEAT_S, STRETCH_S
from bed_recording.psg.traces import RATE_HZ, Floats, levelled

# The rough line rests on the envelope of the breaths, and may be a few of them off.
BREATH_REACH_S = 12.0
# Less than a quarter of a breath, so that a stretch cannot slip to the next one.
BREATH_SLIP_S = 0.6
MIN_BREATH_CORRELATION = 0.5
BEAT_REACH_S = 3.0
# Beats coincide if they are about this close; most intervals differ from the next by more.
BEAT_JITTER_S, BEAT_BIN_S = 0.015, 0.005
MIN_COINCIDENCE = 0.4
# The right lag must beat the lag of the next beat by this factor, which a paced heart prevents.
BEAT_LEAD, NEXT_BEAT_S = 1.2, 0.3
# A bed's mark of a beat may move this far within the heart's push when the sleeper turns.
BEAT_SLIP_S = 0.15
MIN_STRETCHES = 3
# Stretches within one posture share their error, so about this many count as one.
_DEPENDENT_STRETCHES = 5


@dataclass(frozen=True)
class Line:
    """The bed's time is `offset_s + (1 + drift)` times the reference's."""

    offset_s: float
    drift: float = 0.0
    # Each stretch's time and its lag beyond the line, and their mean fit from 0 to 1.
    checks_s: Floats = field(default_factory=lambda: np.empty((0, 2)))
    fit: float = 0.0

    def lag_s(self, reference_s: Floats) -> Floats:
        return self.offset_s + self.drift * reference_s


def by_breaths(bed: Floats, reference: Floats, rough: Line) -> Line | None:
    """Return the line on which the breaths are most in step, in either sign."""
    bed, reference = np.nan_to_num(levelled(bed)), np.nan_to_num(levelled(reference))
    length, reach = round(STRETCH_S * RATE_HZ), round(BREATH_REACH_S * RATE_HZ)
    padded = np.pad(bed, reach)
    middles_s, first_lags_s, rows = [], [], []
    for start in range(0, len(reference) - length + 1, length):
        middle_s = (start + length / 2) / RATE_HZ
        lag = round((rough.offset_s + rough.drift * middle_s) * RATE_HZ)
        piece = reference[start : start + length]
        if not 0 <= start + lag <= len(bed) - length:
            continue
        around = padded[start + lag : start + lag + length + 2 * reach]
        if min(np.mean(piece != 0), np.mean(around != 0)) >= MIN_SHARE:
            power = (sliding_window_view(around**2, length) @ (piece != 0)) * (piece @ piece)
            rows.append(np.abs(np.correlate(around, piece)) / np.sqrt(power + 1e-12))
            middles_s.append(middle_s)
            first_lags_s.append((lag - reach) / RATE_HZ)
    if len(rows) < MIN_STRETCHES:
        return None
    times_s, fits = np.array(middles_s), np.array(rows)
    lags_s, best = [], []
    slip = round(BREATH_SLIP_S * RATE_HZ)
    for fit, near in zip(fits, _ridge(times_s, fits), strict=True):
        low = max(near - slip, 1)
        peak = low + int(fit[low : min(near + slip + 1, len(fit) - 1)].argmax())
        left, top, right = fit[peak - 1 : peak + 2]
        is_peak = left < top >= right
        lags_s.append(peak + (right - left) / (4 * top - 2 * left - 2 * right) if is_peak else 0)
        best.append(top if is_peak else 0.0)
    good = np.array(best) >= MIN_BREATH_CORRELATION
    found_s = np.array(first_lags_s) + np.array(lags_s) / RATE_HZ
    line = _fitted(times_s[good], found_s[good], BREATH_SLIP_S)
    return line and replace(line, fit=float(np.mean(best)))


def by_beats(bed_s: Floats, reference_s: Floats, rough: Line) -> Line | None:
    """Return the line on which single beats coincide, less the delay of the bed's."""
    expected_s = reference_s + rough.lag_s(reference_s) + R_TO_BEAT_S
    edges_s = np.arange(-BEAT_REACH_S, BEAT_REACH_S, BEAT_BIN_S)
    offsets_s = edges_s[:-1] + BEAT_BIN_S / 2
    width = BEAT_JITTER_S / BEAT_BIN_S
    times_s, lags_s, fits = [], [], []
    for stretch in np.split(bed_s, np.flatnonzero(np.diff(bed_s // STRETCH_S)) + 1):
        if len(stretch) < MIN_BEATS:
            continue
        first, stop = expected_s.searchsorted(stretch[[0, -1]] + [-BEAT_REACH_S, BEAT_REACH_S])
        counts = np.histogram(stretch[:, None] - expected_s[first:stop], edges_s)[0]
        shares = ndimage.gaussian_filter1d(counts / len(stretch), width)
        shares *= width * math.sqrt(2 * math.pi)
        peak = shares.argmax()
        rival = shares[np.abs(offsets_s - offsets_s[peak]) > NEXT_BEAT_S].max()
        if shares[peak] >= max(MIN_COINCIDENCE, BEAT_LEAD * rival):
            times_s.append(reference_s[first:stop].mean())
            lags_s.append(offsets_s[peak])
            fits.append(shares[peak])
    middles_s = np.array(times_s)
    line = _fitted(middles_s, rough.lag_s(middles_s) + lags_s, BEAT_SLIP_S)
    return line and replace(line, fit=float(np.mean(fits)))


def _ridge(times_s: Floats, fits: Floats) -> list[int]:
    """Return each row's column on the straight line along which the fits are best."""
    likelihoods = -np.log1p(-(np.minimum(fits, 0.999) ** 2))
    middle_s, span_s = times_s.mean(), np.ptp(times_s)
    # The rough drift errs by up to two seconds over the night, and by 500 ppm over a nap.
    most = math.ceil(min(2.0, 500e-6 * span_s) * RATE_HZ)
    best, columns = -math.inf, np.zeros(len(times_s), int)
    for tilt in sorted(range(-most, most + 1), key=abs):
        shifts = np.round(tilt * (times_s - middle_s) / span_s).astype(int)
        places = (np.arange(fits.shape[1]) + shifts[:, None]).clip(1, fits.shape[1] - 2)
        totals = np.take_along_axis(likelihoods, places, axis=1).sum(axis=0)
        if totals.max() > best:
            best, columns = totals.max(), places[:, totals.argmax()]
    return columns.tolist()


def _fitted(times_s: Floats, lags_s: Floats, slip_s: float) -> Line | None:
    """Fit a line that outliers cannot bend (Theil and Sen), if most stretches agree with it."""
    if len(times_s) < MIN_STRETCHES:
        return None
    first, second = np.triu_indices(len(times_s), 1)
    drift = float(np.median((lags_s[second] - lags_s[first]) / (times_s[second] - times_s[first])))
    errors_s = lags_s - drift * times_s
    spread_s = 1.5 * np.median(np.abs(errors_s - np.median(errors_s))) + BEAT_BIN_S
    drift_error = spread_s / times_s.std() / math.sqrt(max(1, len(times_s) / _DEPENDENT_STRETCHES))
    # No clock drifts so fast: that is the phase of a belt, which wanders as the sleeper settles.
    if not 2 * drift_error <= abs(drift) <= 1.2 * MAX_DRIFT:
        drift = 0.0
    offset_s = float(np.median(lags_s - drift * times_s))
    left_s = lags_s - drift * times_s - offset_s
    if (np.abs(left_s) <= slip_s).sum() < max(MIN_STRETCHES, MIN_SHARE * len(times_s)):
        return None
    return Line(offset_s, drift, np.c_[times_s, left_s])
