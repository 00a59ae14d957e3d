"""Hindsight as a weighted sum of the log-probabilities of networks that each know some inputs.

The public recordings with beats are all of apnea patients. One network for all inputs would stage
everyone who has beats like them, so the network of rates leads, and that of beats corrects it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bed_common.samples import Values
from bed_processing.sleep.adaptation import adapted
from bed_processing.sleep.context import Context
from bed_processing.sleep.measures import COLUMN
from bed_processing.sleep.network import Network
from bed_processing.sleep.surroundings import beat_inputs, rate_inputs

# `coarse` stands in for `rates` where the heart rate comes once an epoch or less often.
RATES, COARSE, BEATS = NETWORKS = ("rates", "coarse", "beats")
_BEATS_WEIGHT = 0.2
# Between these usual numbers of changes in an epoch, a rate goes from coarse to fine.
_COARSE_CHANGES, _FINE_CHANGES = 1.0, 2.0
# Beats count by the share of epochs that have them, within this many.
_BEAT_COVER_EPOCHS = 6


@dataclass(frozen=True)
class Ensemble:
    """Those of the `NETWORKS` that the data allowed; always `RATES`."""

    networks: Mapping[str, Network]

    @property
    def classes(self) -> int:
        return int(self.networks[RATES].last.shape[-1])

    def run(self, context: Context, groups: Sequence[str]) -> Values:
        """Return each epoch's probabilities, with a column for `DEEP` if depth was learned."""
        weights = self._weights(context)
        used = [name for name, weight in weights.items() if weight.any()]
        odds = [
            weights[name] * np.log(self.networks[name].run(inputs, hindsight=True) + 1e-6)
            for name, inputs in network_inputs(context, groups, used).items()
        ]
        return adapted(np.sum(odds, axis=0, dtype=np.float32), context)

    def _weights(self, context: Context) -> dict[str, Values]:
        coarse = beats = np.zeros((len(context.own), 1), np.float32)
        if COARSE in self.networks:
            changes = np.nan_to_num(context.usual[:, [COLUMN["changes"]]], nan=_FINE_CHANGES)
            coarse = np.interp(changes, (_COARSE_CHANGES, _FINE_CHANGES), (1, 0)).astype(np.float32)
        if BEATS in self.networks:
            known = np.isfinite(context.measures[:, COLUMN["breath_peak"]]).astype(np.float32)
            beats = context.means(known, [_BEAT_COVER_EPOCHS]).astype(np.float32)
        rates = 1 - _BEATS_WEIGHT * beats
        weights = {
            RATES: rates * (1 - coarse),
            COARSE: rates * coarse,
            BEATS: _BEATS_WEIGHT * beats,
        }
        return {name: weights[name] for name in self.networks}


def network_inputs(
    context: Context, groups: Sequence[str], names: Sequence[str]
) -> dict[str, Values]:
    """Return the inputs of each of those networks; NaN where unknown."""
    rates = rate_inputs(context, groups)
    inputs = {RATES: rates, COARSE: rates}
    if BEATS in names:
        inputs[BEATS] = np.concatenate([rates, beat_inputs(context)], axis=1)
    return {name: inputs[name] for name in names}
