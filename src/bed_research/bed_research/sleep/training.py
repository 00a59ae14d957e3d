"""Fits either method to scored recordings."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.results import Depth, Sleep
from bed_common.samples import Values
from bed_processing.sleep import epochs
from bed_processing.sleep.auto import NEW_SLEEP_AFTER_EPOCHS, AutoModel
from bed_processing.sleep.context import Context
from bed_processing.sleep.ensemble import BEATS, COARSE, RATES, Ensemble, network_inputs
from bed_processing.sleep.epochs import ScoredEpochs
from bed_processing.sleep.laurino import FEATURES
from bed_processing.sleep.measures import COLUMN, GROUPS, NAMES, measure, with_lead, without_stuck
from bed_processing.sleep.model_file import SleepModel
from bed_processing.sleep.network import CLASSES, DEEP, NREM, REM
from bed_research.sleep import variations
from bed_research.sleep.fitting import STEPS, Example, Recipe, fit_network
from bed_research.sleep.laurino import fit_laurino, too_few_vitals
from bed_research.sleep.scoring import DEEP_NAMES, SCORED

# An input is learned only from at least an hour of scored epochs that have it.
LEAST_EPOCHS = 120
# A class is weighted by its share to this power. At 0 wake and REM are seldom found; at -1 they
# are found far too often.
_BALANCE = -0.5
# Where REM is rare, as in apnea patients, it still gets this much of the weight, or it is lost.
_LEAST_REM_SHARE = 0.2
# The weights of variations that lack or borrow inputs, beside 1 for the others.
_FEWER_INPUTS_WEIGHT, _BORROWED_WEIGHT = 0.6, 0.3
# Each recording is also played this often at another speed within this range.
_PACED_COPIES, _SPEEDS = 8, (0.8, 1.2)
# Live, one network serves all sensors, so the many variations without beats count for less.
_LIVE_PACED_WEIGHT, _LIVE_COARSE_WEIGHT = 0.3, 0.15
_LIVE = "live"
_RECIPES = {
    _LIVE: Recipe(members=4, length=1.0, weight_decay=0.0015, hindsight=False),
    RATES: Recipe(members=8, length=0.5, weight_decay=0.005),
    COARSE: Recipe(members=5, length=0.45, weight_decay=0.005),
    BEATS: Recipe(members=4, length=0.25, weight_decay=0.005),
}
_VITALS = [COLUMN["level"], COLUMN["breathing_level"]]
_FIRSTS = [COLUMN[NAMES[group][0]] for group in GROUPS]


class _Sleep(NamedTuple):
    """A varied sleep with its classes' weights, and how much each network learns from it."""

    measured: variations.Measured
    class_weights: Values
    shares: dict[str, float]


def fit_model(
    method: str, recordings: Sequence[ScoredEpochs], seed: int = 0, steps: int = STEPS
) -> SleepModel:
    recordings = [recording for recording in recordings if (recording.stages >= Sleep.WAKE).any()]
    found = {stage for recording in recordings for stage in np.unique(recording.stages)}
    for stage in SCORED:
        if stage not in found:
            raise InputError(
                f"No epoch is scored as {stage.label}, so a model could never find it."
            )
    if method == "laurino":
        return fit_laurino(recordings, LEAST_EPOCHS, seed)
    return _fit_auto(recordings, np.random.default_rng(seed), steps)


def learned_inputs(model: SleepModel) -> list[str]:
    if isinstance(model, AutoModel):
        return list(model.groups)
    return [name for name, learned in zip(FEATURES, model.learned, strict=True) if learned]


def _fit_auto(
    recordings: Sequence[ScoredEpochs], rng: np.random.Generator, steps: int
) -> AutoModel:
    counts = np.array([_known_epochs(recording) for recording in recordings])
    enough = counts.sum(axis=0) >= LEAST_EPOCHS
    groups = tuple(group for group, learned in zip(GROUPS, enough, strict=True) if learned)
    if "heart" not in groups and "breathing" not in groups:
        raise InputError(too_few_vitals(LEAST_EPOCHS))
    scored = [_depths(it)[it.stages == Sleep.NREM] for it in recordings]
    depths = np.concatenate(scored)
    deep = np.isin(depths, DEEP_NAMES).sum()
    tells_depth = min(deep, np.count_nonzero(depths) - deep) >= LEAST_EPOCHS
    names = [_LIVE, RATES, *[COARSE] * ("heart" in groups)]
    names += [BEATS] * ("beats" in groups)
    sleeps = list(_varied_sleeps(recordings, counts, rng))
    networks = {}
    for name in names:
        examples = [
            _example(sleep, name, groups, with_depth=tells_depth and name != _LIVE)
            for sleep in sleeps
            if name in sleep.shares
        ]
        networks[name] = fit_network(examples, _RECIPES[name], steps, rng)
    return AutoModel(groups, networks.pop(_LIVE), Ensemble(networks))


def _varied_sleeps(
    recordings: Sequence[ScoredEpochs], counts: NDArray[np.int_], rng: np.random.Generator
) -> Iterator[_Sleep]:
    # Recordings with the same inputs form a cohort, within which the classes are balanced.
    cohorts = [tuple(row) for row in counts > 0]
    with_beats = counts[:, GROUPS.index("beats")] > 0
    lenders = [sleep for it in compress(recordings, with_beats) for sleep in _sleeps(it)]
    lender = variations.BeatLender(lenders) if lenders else None
    for recording, cohort in zip(recordings, cohorts, strict=True):
        peers = compress(recordings, (its == cohort for its in cohorts))
        scored = np.concatenate([peer.stages for peer in peers])
        weights = _class_weights(scored)
        has = set(compress(GROUPS, cohort))
        for varied, shares in _variations(recording, has, rng):
            yield from (_Sleep(sleep, weights, shares) for sleep in _sleeps(varied))
        if lender and "beats" not in has:
            for sleep in _sleeps(variations.as_from_a_bed(recording, rng)):
                yield _Sleep(lender.lend(sleep, rng), weights, {_LIVE: _BORROWED_WEIGHT})


def _example(sleep: _Sleep, name: str, groups: Sequence[str], *, with_depth: bool) -> Example:
    measures, stages, depths = sleep.measured
    context = Context(measures, 0, 0, hindsight=name != _LIVE)
    inputs = (
        context.inputs(groups) if name == _LIVE else network_inputs(context, groups, [name])[name]
    )
    classes = np.maximum(stages.astype(np.intp) - Sleep.WAKE, 0)
    targets = np.eye(CLASSES + with_depth, dtype=np.float32)[classes]
    if with_depth:
        deep = np.isin(depths, DEEP_NAMES)
        targets[:, DEEP] = targets[:, NREM] * (deep | (depths == Depth.UNKNOWN))
        targets[:, NREM] *= ~deep
    weights = sleep.shares[name] * sleep.class_weights[classes] * (stages >= Sleep.WAKE)
    return Example(inputs, targets, weights)


def _depths(recording: ScoredEpochs) -> NDArray[np.uint8]:
    return np.zeros_like(recording.stages) if recording.depths is None else recording.depths


def _measures(recording: ScoredEpochs) -> Values:
    return without_stuck(measure(with_lead(recording.seconds), keep_flat=True))


def _known_epochs(recording: ScoredEpochs) -> NDArray[np.int_]:
    measures = _measures(recording)[recording.stages >= Sleep.WAKE]
    return np.isfinite(measures[:, _FIRSTS]).sum(axis=0)


def _class_weights(stages: NDArray[np.uint8]) -> Values:
    counts = np.bincount(stages, minlength=len(Sleep))[-CLASSES:] + 1.0
    weights = counts**_BALANCE
    others = weights[:REM] @ counts[:REM]
    least = others * _LEAST_REM_SHARE / (1 - _LEAST_REM_SHARE) / max(counts[REM], LEAST_EPOCHS)
    weights[REM] = max(weights[REM], least)
    return (weights * counts.sum() / (weights @ counts)).astype(np.float32)


def _variations(
    recording: ScoredEpochs, has: set[str], rng: np.random.Generator
) -> Iterator[tuple[ScoredEpochs, dict[str, float]]]:
    """Yield the recording and its variations, each with its weight for the networks."""
    drifting, from_a_bed = variations.drifting, variations.as_from_a_bed
    # A start in mid-night keeps the model from trusting the time in bed too much.
    late = variations.part(recording, int(rng.uniform(0, 0.6) * len(recording.stages)))
    whole = [recording, from_a_bed(drifting(recording, rng), rng), drifting(late, rng)]
    paced = [
        drifting(variations.paced(recording, speed), rng)
        for speed in rng.uniform(*_SPEEDS, _PACED_COPIES)
    ]
    paced[::4] = [from_a_bed(it, rng) for it in paced[::4]]
    of_beats = {BEATS: 1.0} if "beats" in has else {}
    yield from ((varied, {_LIVE: 1.0, RATES: 1.0} | of_beats) for varied in whole)
    yield from ((varied, {_LIVE: _LIVE_PACED_WEIGHT, RATES: 1.0}) for varied in paced)
    if "heart" in has:
        coarse = [variations.as_from_any_coarse_sensor(it, rng) for it in (*whole, *paced[::2])]
        for varied in (*coarse, variations.by_the_minute(recording)):
            yield varied, {_LIVE: _LIVE_COARSE_WEIGHT, COARSE: 1.0}
    if {"heart", "breathing"} <= has:
        heartless = variations.without(variations.without_beats(recording), epochs.HEART)
        yield heartless, dict.fromkeys((_LIVE, RATES, COARSE), _FEWER_INPUTS_WEIGHT)


def _sleeps(recording: ScoredEpochs) -> Iterator[variations.Measured]:
    """Yield the measures, stages and depths of each sleep, cut where the judge would cut them."""
    measures = _measures(recording)
    known = np.flatnonzero(np.isfinite(measures[:, _VITALS]).any(axis=1))
    for sleep in np.split(known, np.flatnonzero(np.diff(known) > NEW_SLEEP_AFTER_EPOCHS) + 1):
        if len(sleep):
            span = slice(sleep[0], sleep[-1] + 1)
            yield measures[span], recording.stages[span], _depths(recording)[span]
