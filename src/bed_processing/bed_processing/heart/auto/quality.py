"""The quality of a rate, from a logistic model of the chance that it is within 5 bpm."""

import numpy as np

from bed_processing.dsp.arrays import Floats
from bed_processing.heart.auto.beat_train import BeatTrain
from bed_processing.heart.auto.rhythm import Rhythm

# For the columns of `predictors`, as `smartbed evaluate heart --only calibration` prints them.
WEIGHTS = np.array([-3.426, -0.868, -0.671, -0.944])
# The odds of being right at which the quality is 0.5.
CONFIDENT_ODDS = 9.0
# Below this a rate is more likely wrong than right, and is not given.
LEAST_QUALITY = 0.1


def predictors(rhythm: Rhythm, beats: BeatTrain, starts_s: Floats, ends_s: Floats) -> Floats:
    """Return a row for each span: 1, and the logs of its doubt, irregularity and unevenness."""
    rows = np.empty((len(starts_s), len(WEIGHTS)))
    rows[:] = np.e, 0.003, rhythm.irregularity(), 0.02
    rows[:, 1] += beats.doubtful_shares(starts_s, ends_s)
    rows[:, 3] += beats.unevenness(starts_s, ends_s)
    return np.log(rows)


def quality(log_odds: Floats) -> Floats:
    graded = 1 / (1 + CONFIDENT_ODDS * np.exp(-log_odds))
    return np.where(graded < LEAST_QUALITY, 0.0, graded)
