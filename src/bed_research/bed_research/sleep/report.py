"""The tables of `smartbed evaluate sleep`."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bed_common.errors import InputError
from bed_common.results import EPOCH_S, Sleep
from bed_processing.sleep.model_file import SleepModel
from bed_research.harness import Section, progress
from bed_research.scoring.agreement import figure_text, markdown_table
from bed_research.scoring.confusion import recall
from bed_research.sleep.datasets import UNLICENSED, Source
from bed_research.sleep.evaluation import CONDITIONS, Staged, people_folds, replay, stage_source
from bed_research.sleep.scoring import Confusion, DepthConfusion, FourStages, Stages
from bed_research.sleep.training import fit_model
from bed_station.night.indices import sleep_quality
from bed_station.night.sleep_figures import sleep_figures

FIGURES = {
    "total_sleep_min": "Total sleep, min",
    "efficiency_percent": "Efficiency, %",
    "latency_min": "Latency, min",
    "rem_latency_min": "REM latency, min",
    "wake_after_onset_min": "Wake after onset, min",
    "nrem_percent": "NREM share, %",
    "sqi": "SQI",
}
# The recordings of a set, under its name and that of a method or condition.
Groups = dict[tuple[str, str], list[Staged]]
# Models of different methods, with the recordings to score them on.
Round = tuple[Sequence[SleepModel], Sequence[Source]]


def trained(
    sources: Sequence[Source], methods: Sequence[str], groups: int, steps: int
) -> Iterator[Round]:
    """Yield each group of people with models that learned from the others.

    A set without a licence is in no group. It comes last, with models that learned from them all.
    """
    licensed = [source for source in sources if source.name not in UNLICENSED]
    unseen = [source for source in sources if source.name in UNLICENSED]
    if not licensed:
        raise InputError(f"no model is fitted to {unseen[0].name}; score one on it with --model")
    folds = [*people_folds(licensed, groups), *[(licensed, unseen)] * bool(unseen)]
    for number, (taught, left_out) in enumerate(folds, 1):
        progress(f"Training without group {number} of {len(folds)} ...")
        recordings = [source.scored for source in taught]
        try:
            models = [fit_model(method, recordings, steps=steps) for method in methods]
        except InputError as error:
            raise InputError(f"with {left_out[0].scored.subject} left out: {error}") from None
        yield models, left_out


def sections(
    title: str, rounds: Iterable[Round], *, harder: bool, matrices: bool
) -> Iterator[Section]:
    as_given: Groups = defaultdict(list)
    varied: Groups = defaultdict(list)
    for models, sources in rounds:
        first = models[0].method
        for source in sources:
            for model, staged in zip(models, stage_source(models, source), strict=True):
                as_given[source.name, model.method].append(staged)
            for name, vary in CONDITIONS.items() if harder else ():
                if (scored := vary(source.scored)) is not None:
                    varied[source.name, name].append(replay(models[0], scored))
    table = _epoch_table(as_given, "Method")
    for name in sorted(UNLICENSED & {name for name, _ in as_given}):
        table += f"\n\n{name} has no licence: no model that ships or is trained here saw any of it."
    yield Section(title, table)
    if depths := _depth_table(as_given):
        yield Section("With light and deep sleep", depths)
    figures = _figure_table(as_given, first)
    yield Section(f"The night's figures by {first}, less those scored", figures)
    if varied:
        yield Section(f"Harder inputs, by {first}", _epoch_table(varied, "Input"))
    for (name, method), nights in sorted(as_given.items()) if matrices else ():
        yield Section(f"{name}, {method}, whole night", _confusion(nights).table())


def _confusion(nights: Iterable[Staged], *, live: bool = False) -> Confusion:
    confusion = Confusion()
    for night in nights:
        confusion.add(night.scored, night.live if live else night.whole_night)
    return confusion


def _epoch_table(groups: Groups, heading: str) -> str:
    rows = []
    for key in sorted(groups, key=lambda key: key[0]):
        whole, live = _confusion(groups[key]), _confusion(groups[key], live=True)
        each = [_confusion([night]).kappa for night in groups[key]]
        low, high = np.percentile([k for k in each if math.isfinite(k)] or [math.nan], [25, 75])
        recalls = (it.recall(stage) for stage in (Sleep.WAKE, Sleep.REM) for it in (whole, live))
        wake, live_wake, rem, live_rem = (figure_text(share, ".0%") for share in recalls)
        rows.append(
            [
                *key,
                str(whole.epochs),
                figure_text(whole.coverage, ".1%"),
                f"{figure_text(whole.kappa)} ({figure_text(live.kappa)})",
                f"{figure_text(low)} to {figure_text(high)}",
                figure_text(whole.accuracy, ".0%"),
                f"{wake} ({live_wake})",
                f"{rem} ({live_rem})",
                figure_text(whole.precision(Sleep.REM), ".0%"),
            ]
        )
    headings = ["Set", heading, "Epochs", "Answered", "Kappa (live)", "Middle half of nights"]
    headings += ["Right", "Wake recall (live)", "REM recall (live)", "REM precision"]
    return markdown_table(headings, rows)


def _depth_table(groups: Groups) -> str:
    """Return the four classes' figures where both sides tell depth, or nothing."""
    rows = []
    for key, nights in sorted(groups.items()):
        told = [night for night in nights if night.scored_depths.any()]
        if not any(night.depths.any() for night in told):
            continue
        each = [DepthConfusion() for _ in told]
        for it, night in zip(each, told, strict=True):
            it.add(night.scored, night.scored_depths, night.whole_night, night.depths)
        whole = DepthConfusion(np.sum([it.counts for it in each], axis=0))
        deep = FourStages.DEEP
        surplus = np.array([it.counts[:, deep].sum() - it.counts[deep].sum() for it in each])
        shares = whole.accuracy, recall(whole.counts, deep), recall(whole.counts.T, deep)
        figures = figure_text(whole.kappa), *(figure_text(share, ".0%") for share in shares)
        rows.append([*key, *figures, _error_text(surplus * EPOCH_S / 60)])
    headings = ["Set", "Method", "Kappa", "Right", "Deep recall", "Deep precision"]
    headings += ["Deep sleep, min: bias, mean error (nights)"]
    return markdown_table(headings, rows) if rows else ""


def _figure_table(groups: Groups, method: str) -> str:
    names = sorted({name for name, _ in groups})
    columns = []
    for name in names:
        errors = np.array([_figure_errors(night) for night in groups[name, method]])
        columns.append([_error_text(column) for column in errors.T])
    headings = ["Figure", *(f"{name}: bias, mean error (nights)" for name in names)]
    return markdown_table(headings, zip(FIGURES.values(), *columns, strict=True))


def _figure_errors(night: Staged) -> Sequence[float]:
    # What the scorer left out must not count as an error of the method.
    answers = night.whole_night * (night.scored != Sleep.UNKNOWN)
    return [a - b for a, b in zip(_figures(answers), _figures(night.scored), strict=True)]


def _figures(stages: Stages) -> list[float]:
    figures = sleep_figures(stages, stages >= Sleep.WAKE)
    values = vars(figures) | {"sqi": sleep_quality(figures)["score"]}
    return [math.nan if values[name] is None else values[name] for name in FIGURES]


def _error_text(errors: np.typing.NDArray[np.float64]) -> str:
    known = errors[np.isfinite(errors)]
    return f"{known.mean():+.1f}, {np.abs(known).mean():.1f} ({len(known)})" if len(known) else "-"
