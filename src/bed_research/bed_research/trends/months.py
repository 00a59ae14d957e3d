"""Night-level figures of made-up people over months. Every number here is an assumption."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Figures = dict[str, NDArray[np.float64]]

# A night resembles the one before, and has heavier tails than a normal distribution.
AUTOCORRELATION = 0.3
DEGREES_OF_FREEDOM = 6
# One-off bad nights, in which every figure is off together.
ODD_SHARE = 0.03
# Nights that the equipment misses, one by one; and a stay away, which some people have.
MISSING_SHARE = 0.08
AWAY_SHARE, LONGEST_AWAY = 0.3, 10


@dataclass(frozen=True, slots=True)
class Spread:
    """The ranges of people's own level and of their standard deviation between nights.

    `drift` is the standard deviation of a month's slow change, and `odd` is a bad night's offset.
    """

    level: tuple[float, float]
    deviation: tuple[float, float]
    drift: float
    odd: float


SPREADS = {
    "breathing_rate": Spread((12.0, 20.0), (0.4, 1.2), 0.5, 2.0),
    "heart_rate": Spread((52.0, 80.0), (1.5, 4.0), 2.0, 8.0),
    "time_in_bed": Spread((7.5, 10.0), (0.4, 1.0), 0.3, -1.0),
    # Natural logarithms: of the hours awake in bed, of the mean count, and of counts an hour.
    "awake": Spread((-0.3, 0.7), (0.2, 0.45), 0.1, 0.7),
    "exits": Spread((-1.5, 1.0), (0.05, 0.2), 0.1, 0.7),
    "restlessness": Spread((1.2, 2.6), (0.15, 0.3), 0.1, 0.6),
    "apneas": Spread((0.0, 3.2), (0.2, 0.45), 0.1, 0.3),
}


def person(
    seed: int,
    nights: int,
    rise: Mapping[str, float] | None = None,
    onset: int = 0,
    variation: float = 1.0,
    away_share: float = AWAY_SHARE,
) -> Figures:
    """Return each measure's value for each night, and NaN where the night is missing.

    `rise` is added from the night `onset`. `variation` scales the spread between nights.
    """
    random = np.random.default_rng(seed)
    odd = random.random(nights) < ODD_SHARE
    found = {name: _series(random, spread, odd, variation) for name, spread in SPREADS.items()}
    found["sleep"] = np.maximum(found["time_in_bed"] - np.exp(found.pop("awake")), 0.5)
    # Getting up in the morning is an exit too.
    found["exits"] = np.asarray(1 + random.poisson(np.exp(found["exits"])), np.float64)
    for name in ("restlessness", "apneas"):
        found[name] = np.exp(found[name])
    missing = random.random(nights) < MISSING_SHARE
    if random.random() < away_share:
        missing[random.integers(nights) :][: random.integers(2, LONGEST_AWAY + 1)] = True
    for name, values in found.items():
        values[onset:] += (rise or {}).get(name, 0.0)
        values[missing] = np.nan
    return found


def _series(
    random: np.random.Generator, spread: Spread, odd: NDArray[np.bool_], variation: float
) -> NDArray[np.float64]:
    unit = np.sqrt((DEGREES_OF_FREEDOM - 2) / DEGREES_OF_FREEDOM)
    noise = unit * random.standard_t(DEGREES_OF_FREEDOM, len(odd))
    for night in range(1, len(odd)):
        fresh = np.sqrt(1 - AUTOCORRELATION**2) * noise[night]
        noise[night] = AUTOCORRELATION * noise[night - 1] + fresh
    drift = np.cumsum(random.normal(0, spread.drift / np.sqrt(30), len(odd)))
    deviation = variation * random.uniform(*spread.deviation)
    return np.asarray(random.uniform(*spread.level) + deviation * noise + drift + spread.odd * odd)
