"""NeuroKit2, as a yardstick from outside."""

import warnings

import numpy as np

from bed_common.samples import Block
from bed_research.scoring.windows import RateSeries

# Its two pipelines: the default one, and the one that does better on chest impedance.
PIPELINES = {"neurokit2": "khodadad2018", "neurokit2-biosppy": "biosppy"}


def neurokit_rates(pipeline: str, block: Block) -> RateSeries:
    """Return its rate at each sample. It takes one signal, so it is given the channels' mean."""
    import neurokit2

    wave = block.values.reshape(len(block), -1).mean(axis=1, dtype=np.float64)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # Its default filter reaches 3 Hz, which needs faster samples than a slow sensor's.
            rate_hz = max(round(block.rate_hz), 8)
            times_s = np.arange(block.times_s[0], block.times_s[-1], 1 / rate_hz)
            cleaned = neurokit2.rsp_clean(
                np.interp(times_s, block.times_s, wave), rate_hz, pipeline
            )
            rates = neurokit2.rsp_rate(cleaned, sampling_rate=rate_hz, peak_method=pipeline)
    except (IndexError, ValueError):
        # This is how it says that it found too few breaths.
        return RateSeries(block.times_s, np.full(len(block), np.nan))
    return RateSeries(times_s, np.asarray(rates, dtype=np.float64))
