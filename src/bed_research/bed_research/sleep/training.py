"""Fits either method to scored recordings."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.results import Sleep
from bed_common.samples import Values
from bed_processing.sleep import epochs
from bed_processing.sleep.auto import NEW_SLEEP_AFTER_EPOCHS, AutoModel
from bed_processing.sleep.context import Context
from bed_processing.sleep.epochs import ScoredEpochs
from bed_processing.sleep.laurino import FEATURES, fit_laurino, too_few_vitals
from bed_processing.sleep.measures import COLUMN, GROUPS, NAMES, measure, with_lead
from bed_processing.sleep.model_file import SleepModel
from bed_processing.sleep.network import CLASSES, REM
from bed_research.sleep import variations
from bed_research.sleep.fitting import STEPS, Example, fit_network
from bed_research.sleep.scoring import SCORED

# An input is learned only from at least an hour of scored epochs that have it.
LEAST_EPOCHS = 120
# A class is weighted by its share to this power. At 0 wake and REM are seldom found; at -1 they
# are found far too often.
_BALANCE = -0.5
# Where REM is rare, as in apnea patients, it still gets this much of the weight, or it is lost.
_LEAST_REM_SHARE = 0.2
# A cohort is weighted by its share to this power, so that a small one is not drowned.
_COHORT_BALANCE = -0.5
# The weights of a recording's variations, beside 1 for the recording itself.
_BED_WEIGHT, _PACED_WEIGHT, _LATE_START_WEIGHT = 0.7, 0.6, 0.4
_FEWER_INPUTS_WEIGHT, _BORROWED_WEIGHT = 0.3, 0.15
_SPEEDS = (0.85, 1.15)
_VITALS = [COLUMN["level"], COLUMN["breathing_level"]]
_FIRSTS = [COLUMN[NAMES[group][0]] for group in GROUPS]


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
    # Recordings with the same inputs form a cohort, within which the classes are balanced.
    cohorts = [tuple(row) for row in counts > 0]
    with_beats = counts[:, GROUPS.index("beats")] > 0
    lenders = [sleep for it in compress(recordings, with_beats) for sleep in _sleeps(it)]
    lender = variations.BeatLender(lenders) if lenders else None
    every_epoch = sum(len(recording.stages) for recording in recordings)
    sleeps = []
    for recording, cohort in zip(recordings, cohorts, strict=True):
        peers = compress(recordings, (its == cohort for its in cohorts))
        scored = np.concatenate([peer.stages for peer in peers])
        weights = _class_weights(scored) * (len(scored) / every_epoch) ** _COHORT_BALANCE
        has = set(compress(GROUPS, cohort))
        for varied, weight in _variations(recording, has, rng):
            sleeps += [(*sleep, weight * weights) for sleep in _sleeps(varied)]
        if lender and "beats" not in has:
            for sleep in _sleeps(variations.as_from_a_bed(recording, rng)):
                sleeps.append((*lender.lend(sleep, rng), _BORROWED_WEIGHT * weights))

    networks = []
    for hindsight in (False, True):
        examples = []
        for measures, stages, weights in sleeps:
            inputs = Context(measures, 0, 0, hindsight=hindsight).inputs(groups)
            classes = np.maximum(stages.astype(np.intp) - Sleep.WAKE, 0)
            examples.append(Example(inputs, classes, weights[classes] * (stages >= Sleep.WAKE)))
        networks.append(fit_network(examples, rng, hindsight=hindsight, steps=steps))
    return AutoModel(groups, *networks)


def _known_epochs(recording: ScoredEpochs) -> NDArray[np.int_]:
    measures = measure(with_lead(recording.seconds))[recording.stages >= Sleep.WAKE]
    counts: NDArray[np.int_] = np.isfinite(measures[:, _FIRSTS]).sum(axis=0)
    return counts


def _class_weights(stages: NDArray[np.uint8]) -> Values:
    counts = np.bincount(stages, minlength=len(Sleep))[-CLASSES:] + 1.0
    weights = counts**_BALANCE
    others = weights[:REM] @ counts[:REM]
    least = others * _LEAST_REM_SHARE / (1 - _LEAST_REM_SHARE) / max(counts[REM], LEAST_EPOCHS)
    weights[REM] = max(weights[REM], least)
    result: Values = (weights * counts.sum() / (weights @ counts)).astype(np.float32)
    return result


def _variations(
    recording: ScoredEpochs, has: set[str], rng: np.random.Generator
) -> Iterator[tuple[ScoredEpochs, float]]:
    yield recording, 1.0
    yield variations.as_from_a_bed(recording, rng), _BED_WEIGHT
    # A start in mid-night keeps the model from trusting the time in bed too much.
    first = int(rng.uniform(0, 0.6) * len(recording.stages))
    yield variations.part(recording, first), _LATE_START_WEIGHT
    for speed in _SPEEDS:
        yield variations.paced(recording, speed), _PACED_WEIGHT
    if "heart" in has:
        yield variations.by_the_minute(recording), _FEWER_INPUTS_WEIGHT
    if {"heart", "breathing"} <= has:
        beatless = variations.without_beats(recording)
        yield variations.without(beatless, epochs.HEART), _FEWER_INPUTS_WEIGHT


def _sleeps(recording: ScoredEpochs) -> Iterator[variations.Measured]:
    """Yield the measures and stages of each sleep, cut where the judge would cut them."""
    measures = measure(with_lead(recording.seconds))
    known = np.flatnonzero(np.isfinite(measures[:, _VITALS]).any(axis=1))
    for sleep in np.split(known, np.flatnonzero(np.diff(known) > NEW_SLEEP_AFTER_EPOCHS) + 1):
        if len(sleep):
            span = slice(sleep[0], sleep[-1] + 1)
            yield measures[span], recording.stages[span]
