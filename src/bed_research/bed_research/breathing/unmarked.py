"""What can be measured on real bed sensors and belts whose breaths nobody marked."""

from collections.abc import Iterator, Sequence

import numpy as np

from bed_common.results import Event
from bed_common.samples import Block, Strips
from bed_processing.breathing.settings import BreathingSettings
from bed_research.rates.methods import BREATHING, rate_series, run_method
from bed_research.rates.recordings import Take, Trace
from bed_research.rates.tables import percents
from bed_research.scoring.agreement import markdown_table

# An apnea of this length calls a nurse, by the default rules.
URGENT_S = 60.0
# A rate counts as doubled at this many times its take's median or, since a whole take may be
# doubled, above what a healthy sleeper reaches.
DOUBLED_RATIO = 1.6
DOUBLED_PER_MINUTE = 31.0


def night_table(nights: Sequence[Trace]) -> str:
    """Return each night's coverage and urgent apneas, as a waveform and as a strip."""
    headings = ("Rows with a rate", f"Apneas of {URGENT_S:g} s, at second")
    return markdown_table(
        ("Night", *headings, "The same as a strip", "Apneas"),
        ([night.name, *_night_cells(night)] for night in nights),
    )


def _night_cells(night: Trace) -> Iterator[str]:
    wave = night.wave
    blocks: tuple[Block, ...] = (wave, Strips(wave.times_s, wave.values[:, None], wave.rate_hz))
    for block in blocks:
        results = run_method(BreathingSettings(), block)
        # One that was withdrawn later has called the nurse all the same.
        told = (it for it in results if isinstance(it, Event) and it.kind == "apnea" and it.quality)
        starts_s = sorted({round(it.time_s) for it in told if it.duration_s >= URGENT_S})
        yield from percents(np.isfinite(rate_series(results).per_minute).mean())
        yield ", ".join(map(str, starts_s)) or "none"


def piezo_table(takes: Sequence[Take], methods: Sequence[str]) -> str:
    """Return each method's share of rows with a rate, and of those that are doubled."""
    lines = []
    for method in methods:
        found = [BREATHING.answers(take.block(), method).rates.per_minute for take in takes]
        known = [rates[np.isfinite(rates)] for rates in found]
        doubled = sum(
            int((rates > min(DOUBLED_RATIO * np.median(rates), DOUBLED_PER_MINUTE)).sum())
            for rates in known
            if len(rates)
        )
        rows, answered = sum(map(len, found)), sum(map(len, known))
        lines.append([method, *percents(answered / max(rows, 1), doubled / max(answered, 1))])
    return markdown_table(("Method", "Rows with a rate", "Of those, doubled"), lines)
