"""The parts of `smartbed evaluate heart`."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bed_common.samples import Accelerometers, Block, Strips
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.flaws import Flaws
from bed_drivers.virtual.script import Script
from bed_research.harness import Section, progress
from bed_research.heart.calibration import calibration
from bed_research.heart.scenes import scene_table
from bed_research.heart.shaking import SHAKING, shaken
from bed_research.heart.unlabelled import doubling_table, spectrum_table
from bed_research.heart.variations import VARIATIONS, varied
from bed_research.rates.methods import HEART
from bed_research.rates.nulls import NULLS, null_signal
from bed_research.rates.recordings import Take, read_takes, sensor_block
from bed_research.rates.scores import Scores
from bed_research.rates.tables import (
    CONFIDENT,
    null_table,
    percents,
    save_plot,
    score_tables,
    scored,
)
from bed_research.scoring.agreement import markdown_table

NULL_S = 180.0
# Shaking is added to this much of each recording.
SHAKEN_S = 150.0


@dataclass(frozen=True)
class Request:
    data: Path
    methods: list[str]
    seeds: range
    plots: Path | None = None


def _by_group(takes: Iterable[Take], methods: list[str], prefix: str = "") -> dict[str, Scores]:
    groups = defaultdict(list)
    for take in takes:
        groups[take.group].append(take)
    scores: dict[str, Scores] = {}
    for group in sorted(groups):
        progress(f"Scoring {prefix}{group}.")
        scores |= {f"{prefix}{group}: {it}": scored(HEART, groups[group], it) for it in methods}
    return scores


def _recordings(request: Request) -> Iterator[Section]:
    scores = _by_group(read_takes(request.data), request.methods)
    yield from map(Section, ("Windows", "Rows"), score_tables(HEART, scores, "Data"))
    headings = ("Intervals given", "Interval error", "Within 30 ms", "RMSSD error", "SDNN error")
    rows = ([name, *_beat_cells(it)] for name, it in scores.items() if it.interval_errors_s)
    yield Section("Beats", markdown_table(("Data", *headings), rows))
    if request.plots is not None:
        for method in request.methods:
            own = {name: it for name, it in scores.items() if name.endswith(method)}
            save_plot(HEART, own, request.plots / f"heart_{method}.png")


def _beat_cells(scores: Scores) -> list[str]:
    def median_ms(errors_s: list[float]) -> str:
        return f"{1000 * np.median(np.abs(errors_s)):.1f} ms" if errors_s else "-"

    return [
        f"{len(scores.interval_errors_s) / scores.true_beats:.1%}",
        median_ms(scores.interval_errors_s),
        f"{np.mean(np.abs(scores.interval_errors_s) <= 0.03):.1%}",
        median_ms(scores.rmssd_errors_s),
        median_ms(scores.sdnn_errors_s),
    ]


def _variations(request: Request) -> Iterator[Section]:
    takes = read_takes(request.data)
    scores: dict[str, Scores] = {}
    for name in VARIATIONS:
        scores |= _by_group((varied(take, name) for take in takes), request.methods, f"{name}, ")
    titles = ("Variations, by window", "Variations, by row")
    yield from map(Section, titles, score_tables(HEART, scores, "Data"))


def _nulls(request: Request) -> Iterator[Section]:
    def inputs() -> Iterator[tuple[str, Block]]:
        for seed in request.seeds:
            progress(f"Scoring the null signals of seed {seed}.")
            for name in NULLS:
                signal, rate_hz = null_signal(name, seed, NULL_S)
                yield name, sensor_block(signal, rate_hz, signal.shape[1] == 3)
            # Without its mat, so that nothing tells the method that the bed is empty.
            sensors = (Accelerometers if seed % 2 else Strips,)
            for name in ("empty virtual bed", "empty virtual bed, pump"):
                bed = VirtualBed(Script(seed), sensors=sensors, flaws=Flaws(pump="pump" in name))
                yield name, bed.read(NULL_S)[0]

    yield Section("Signals without a heart", null_table(HEART, inputs(), request.methods))


def _shaking(request: Request) -> Iterator[Section]:
    takes = [
        replace(take, signal=take.signal[: round(SHAKEN_S * take.rate_hz)])
        for take in read_takes(request.data)
    ]
    rows = []
    for name in SHAKING:
        for sensor in sorted({take.accelerometer for take in takes}, reverse=True):
            progress(f"Scoring {name}.")
            own = [shaken(it, name, request.seeds[0]) for it in takes if it.accelerometer == sensor]
            for method in request.methods:
                scores = scored(HEART, own, method)
                errors, sure = (
                    np.abs(scores.row_errors),
                    np.array(scores.row_qualities) >= CONFIDENT,
                )
                flags = np.isfinite(errors), sure, sure & (errors > 10), errors > 25
                data = f"{'accelerometers' if sensor else 'strips'}: {method}"
                rows.append([name, data, *percents(*np.mean(flags, axis=1))])
    headings = ("Rows answered", "Confident", "Confident and > 10 off", "Any > 25 off")
    yield Section("Shaking added", markdown_table(("Shaking", "Data", *headings), rows))


def _unlabelled(request: Request) -> Iterator[Section]:
    film, bed = (read_takes(request.data, it) for it in ("piezo_unlabelled", "bed_accelerometer"))
    yield Section("Piezo film", doubling_table(film, request.methods))
    yield Section("An accelerometer in a bed", spectrum_table(bed, request.methods))


def _virtual(request: Request) -> Iterator[Section]:
    methods = [name for name in request.methods if name in HEART.ours]
    yield Section("The virtual bed", scene_table(methods, request.seeds))


PARTS: dict[str, Callable[[Request], Iterator[Section]]] = {
    "recordings": _recordings,
    "nulls": _nulls,
    "variations": _variations,
    "virtual": _virtual,
    "shaking": _shaking,
    "unlabelled": _unlabelled,
    "calibration": lambda request: calibration(read_takes(request.data)),
}
