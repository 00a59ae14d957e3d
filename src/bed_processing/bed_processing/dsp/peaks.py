"""The peaks of a sampled curve."""

import numpy as np

from bed_processing.dsp.arrays import Floats, Indices


def local_peaks(curve: Floats) -> Indices:
    """Return the samples that are higher than their neighbours."""
    return np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:])) + 1


def refined_peaks(curve: Floats, peaks: Indices) -> Floats:
    """Return the places of a curve's inner peaks to a fraction of a sample."""
    before, top, after = curve[peaks - 1], curve[peaks], curve[peaks + 1]
    bend = np.minimum(before - 2 * top + after, -1e-30)
    return np.asarray(peaks + np.clip(0.5 * (before - after) / bend, -1, 1))
