"""Score the heart methods and NeuroKit2 on public recordings, and on signals without a heart."""

import argparse
import math
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from bed_bringup.arguments import within
from bed_common.errors import InputError
from bed_common.samples import Accelerometers, Block, Pressure, Strips
from bed_common.staging import staged
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.flaws import Flaws
from bed_drivers.virtual.script import Script
from bed_processing.heart.settings import METHODS
from bed_processing.pipeline import stream_stages
from bed_research.heart.answers import (
    NEUROKIT,
    Answers,
    answers,
    heart_stages,
    installed_methods,
)
from bed_research.heart.nulls import NULLS, null_signal
from bed_research.heart.recordings import Take, read_takes, sensor_block
from bed_research.heart.scores import Scores, share_wrong, true_rates
from bed_research.heart.variations import VARIATIONS, varied
from bed_research.scoring.agreement import (
    agreement,
    agreement_table,
    figure_text,
    markdown_table,
)
from bed_research.scoring.plots import bland_altman

PARTS = ("recordings", "nulls", "variations", "virtual")
NULL_S = 180.0
WRONG_HEADINGS = ("Windows > 5 off", "Rows answered", "Rows > 5 off")
VIRTUAL_BEDS: dict[str, tuple[type[Block], ...]] = {
    "mat and accelerometers": (Pressure, Accelerometers),
    "accelerometers": (Accelerometers,),
    "strips": (Strips,),
}
STEADY_PER_MINUTE = (35, 45, 60, 90, 120, 150, 180)
# A row this near a movement counts as being around it.
AROUND_S = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("data", type=Path, metavar="DATA", help="the folder of public recordings")
    add("--only", choices=PARTS, action="append", help="may be repeated (default: the first two)")
    add("--method", choices=METHODS + NEUROKIT, action="append", help="likewise (default: all)")
    add("--seeds", type=within(int, 1, 1000), default=12, help="signals or beds of each kind")
    add("--seed", type=within(int, 0, 2**31), default=0, help="of the first of them")
    add("--out", type=Path, metavar="DIR", help="gets Bland-Altman plots of the recordings")


def run(args: argparse.Namespace) -> None:
    methods = list(dict.fromkeys(args.method or installed_methods()))
    if not set(methods) <= set(installed_methods()):
        raise InputError("NeuroKit2 is not installed; run pip install neurokit2")
    if not args.method and NEUROKIT[0] not in methods:
        print("NeuroKit2 is not installed, and is left out.", file=sys.stderr)
    seeds = range(args.seed, args.seed + args.seeds)
    parts: dict[str, Callable[[], Iterable[str]]] = {
        "recordings": lambda: _recordings(read_takes(args.data), methods, args.out),
        "nulls": lambda: [_nulls(methods, seeds)],
        "variations": lambda: [_variations(read_takes(args.data), methods)],
        "virtual": lambda: [_virtual([name for name in methods if name in METHODS], seeds)],
    }
    for part in dict.fromkeys(args.only or PARTS[:2]):
        print(f"Scoring {part}.", file=sys.stderr)
        for table in parts[part]():
            print(table, end="\n\n", flush=True)


def _scored(takes: Iterable[Take], methods: Sequence[str]) -> dict[tuple[str, str], Scores]:
    scores: dict[tuple[str, str], Scores] = defaultdict(Scores)
    for take in sorted(takes, key=lambda take: take.group):
        for method in methods:
            scores[take.group, method].add(take, answers(take.block(), method))
    return scores


def _recordings(takes: list[Take], methods: Sequence[str], out: Path | None) -> Iterator[str]:
    scores = {f"{group}: {name}": it for (group, name), it in _scored(takes, methods).items()}
    yield agreement_table({name: agreement(it.pairs) for name, it in scores.items()}, "Data")
    yield markdown_table(
        ("Data", *WRONG_HEADINGS), ([name, *_wrong_cells(it)] for name, it in scores.items())
    )
    yield markdown_table(
        ("Data", "Intervals given", "Interval error", "Within 30 ms", "RMSSD error", "SDNN error"),
        ([name, *_beat_cells(it)] for name, it in scores.items() if it.interval_errors_s),
    )
    if out is not None:
        with staged(out, (), ()) as folder:
            for method in methods:
                own = {name: it.pairs for name, it in scores.items() if name.endswith(method)}
                bland_altman(own, "bpm").savefig(folder / f"heart_{method}.png")


def _wrong_cells(scores: Scores) -> list[str]:
    pairs, errors = scores.pairs, np.array(scores.row_errors)
    answered = float(np.isfinite(errors).mean()) if len(errors) else math.nan
    shares = (share_wrong(pairs.estimate - pairs.reference), answered, share_wrong(errors))
    return [figure_text(share, ".1%") for share in shares]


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


def _variations(takes: list[Take], methods: Sequence[str]) -> str:
    rows = []
    for name in VARIATIONS:
        scored = _scored((varied(take, name) for take in takes), methods)
        for (group, method), scores in scored.items():
            figures = agreement(scores.pairs)
            cells = [figure_text(figures.coverage, ".1%"), figure_text(figures.mae)]
            rows.append([name, f"{group}: {method}", *cells, *_wrong_cells(scores)])
    return markdown_table(("Variation", "Data", "Coverage", "MAE", *WRONG_HEADINGS), rows)


def _nulls(methods: Sequence[str], seeds: range) -> str:
    def blocks(name: str) -> Iterator[Block]:
        for seed in seeds:
            if name in NULLS:
                signal, rate_hz = null_signal(name, seed, NULL_S)
                yield sensor_block(signal, rate_hz, signal.shape[1] == 3)
            else:
                # Without its mat, so that nothing tells the method that the bed is empty.
                sensors = (Accelerometers if seed % 2 else Strips,)
                flaws = Flaws(pump="pump" in name)
                yield from VirtualBed(Script(seed), sensors=sensors, flaws=flaws).read(NULL_S)

    def share(name: str, method: str) -> str:
        rates = [answers(block, method).rates.per_minute for block in blocks(name)]
        return f"{np.isfinite(np.concatenate(rates)).mean():.1%}"

    names = (*NULLS, "empty virtual bed", "empty virtual bed, pump")
    rows = ([name, *(share(name, method) for method in methods)] for name in names)
    return markdown_table(("Rows with a rate", *methods), rows)


def _turning(seed: int) -> Script:
    """A turn each minute, and between the turns a shorter or longer stir."""
    rng = np.random.default_rng(seed)
    script = Script(seed, duration_s=400.0).at(0, "supine")
    for minute, position in enumerate(("left", "prone", "right", "supine", "left"), 1):
        script.at(60 * minute + rng.uniform(0, 8), position)
        if minute % 2:
            script.event(60 * minute + rng.uniform(30, 45), "movement", rng.uniform(1, 8))
    return script


def _virtual(methods: Sequence[str], seeds: range) -> str:
    scenes = {"around movements": [_turning(seed) for seed in seeds]}
    for rate in STEADY_PER_MINUTE:
        scenes[f"{rate} bpm"] = [
            Script(seed, duration_s=120.0).at(0, "supine", heart_rate=rate) for seed in seeds
        ]
    rows = []
    for scene, scripts in scenes.items():
        for bed, sensors in VIRTUAL_BEDS.items():
            for method in methods:
                errors = np.concatenate([_errors(script, sensors, method) for script in scripts])
                known = np.abs(errors[np.isfinite(errors)])
                cells = [f"{len(known) / len(errors):.1%}", figure_text(share_wrong(known), ".1%")]
                worst = f"{known.max():.1f}" if len(known) else "-"
                rows.append([scene, f"{bed}: {method}", *cells, worst])
    return markdown_table(("Scene", "Virtual bed", *WRONG_HEADINGS[1:], "Worst error"), rows)


def _errors(
    script: Script, sensors: tuple[type[Block], ...], method: str
) -> np.typing.NDArray[np.float64]:
    """Return the error of each row, or of those around a movement if the script has any."""
    blocks = VirtualBed(script, sensors=sensors).blocks(script.duration_s)
    found = Answers.from_results(stream_stages(heart_stages(method), sensors, blocks))
    errors = found.rates.per_minute - true_rates(script.beats(0, script.duration_s + 5), found)
    moving = script.truth(found.rates.times_s).moving
    around = np.convolve(moving, np.ones(2 * AROUND_S + 1), "same") > 0
    return errors[around] if around.any() else errors
