"""Stages scored recordings with models that have not learned from their people."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from bed_common.errors import InputError
from bed_common.results import EPOCH_S, Hypnogram, SleepDepth, SleepStage
from bed_common.samples import Block
from bed_processing.pipeline import run_stages
from bed_processing.sleep import epochs
from bed_processing.sleep.epochs import EPOCH_SECONDS, ScoredEpochs
from bed_processing.sleep.judge import Model, depths_of
from bed_processing.sleep.measures import LEAD_EPOCHS
from bed_processing.sleep.stage import HYPNOGRAM_EVERY_EPOCHS, SleepStager
from bed_processing.stages import STAGES, stage_builder
from bed_research.harness import deal
from bed_research.sleep import variations
from bed_research.sleep.datasets import Source, people
from bed_research.sleep.scoring import Stages

# 90 min: a long nap, with room for one bout of REM.
_NAP_EPOCHS = 180
_TWO_HOURS_EPOCHS = 240


@dataclass(frozen=True)
class Staged:
    """A recording's scored stages beside a method's answers."""

    scored: Stages
    whole_night: Stages
    live: Stages
    scored_depths: Stages = field(default_factory=lambda: np.zeros(0, np.uint8))
    depths: Stages = field(default_factory=lambda: np.zeros(0, np.uint8))

    @classmethod
    def unanswered(cls, recording: ScoredEpochs) -> "Staged":
        stages = recording.stages
        depths = 0 * stages if recording.depths is None else recording.depths
        return cls(stages, 0 * stages, 0 * stages, depths, 0 * stages)


def people_folds(
    sources: Sequence[Source], count: int
) -> Iterator[tuple[list[Source], list[Source]]]:
    """Yield what to learn from and what to score. People are dealt out in the order of names."""
    names = people(sources)
    if len(names) < 2:
        raise InputError("the recordings are of one person, so nobody can be left out")
    for left_out in deal(names, count):
        yield (
            [source for source in sources if source.scored.subject not in left_out],
            [source for source in sources if source.scored.subject in left_out],
        )


def stage_source(models: Sequence[Model], source: Source) -> list[Staged]:
    """Return each model's answers. The models must be of different methods."""
    if source.block is None:
        return [replay(model, source.scored) for model in models]
    return _analyzed(models, source.block, source.scored)


def _analyzed(models: Sequence[Model], block: Block, scored: ScoredEpochs) -> list[Staged]:
    """Run the stages as `smartbed analyze` does, so that late results are as late as there."""
    earlier = stage_builder(only=STAGES["sleep"])
    staged = {model.method: Staged.unanswered(scored) for model in models}
    for result in run_stages(lambda: [*earlier(), *map(SleepStager, models)], [block]):
        first = round(result.time_s / EPOCH_S) if not isinstance(result, Block) else 0
        if isinstance(result, SleepStage):
            _place(staged[result.method].live, first, np.array([result.stage], np.uint8))
        elif isinstance(result, Hypnogram):
            _place(staged[result.method].whole_night, first, result.stages)
        elif isinstance(result, SleepDepth):
            _place(staged[result.method].depths, first, result.depths)
    return list(staged.values())


def replay(model: Model, recording: ScoredEpochs) -> Staged:
    """Stage stored epochs. Live, it sees all of an epoch's rates, of which a bed's come late."""
    staged = Staged.unanswered(recording)
    shown = (LEAD_EPOCHS + 2) * EPOCH_SECONDS
    lead = np.full((shown - EPOCH_SECONDS, len(epochs.COLUMNS)), np.nan, np.float32)
    seconds, judge = np.concatenate([lead, recording.seconds]), model.judge()
    for done in range(1, len(recording.stages) + 1):
        staged.live[done - 1] = judge.step(seconds[(done - 1) * EPOCH_SECONDS :][:shown])[0][0]
        if done % HYPNOGRAM_EVERY_EPOCHS == 0 or done == len(recording.stages):
            stages, _, deep = judge.hindsight()
            _place(staged.whole_night, done - len(stages), stages)
            if deep is not None:
                _place(staged.depths, done - len(stages), depths_of(stages, deep))
    return staged


def _place(night: Stages, first: int, stages: Stages) -> None:
    places = first + np.arange(len(stages))
    inside = (places >= 0) & (places < len(night))
    night[places[inside]] = stages[inside]


def _part(recording: ScoredEpochs, first: int, stop: int | None = None) -> ScoredEpochs | None:
    return variations.part(recording, first, stop) if first < len(recording.stages) else None


def _without_beats(recording: ScoredEpochs) -> ScoredEpochs | None:
    has_beats = np.isfinite(recording.seconds[:, epochs.INTERVALS :]).any()
    return variations.without_beats(recording) if has_beats else None


# Harder inputs made from a recording; None where it allows none.
CONDITIONS: dict[str, Callable[[ScoredEpochs], ScoredEpochs | None]] = {
    "smoothed, with gaps": lambda it: variations.as_from_a_bed(it, np.random.default_rng(0)),
    "a rate each 30 s": lambda it: variations.by_the_epoch(it, 30),
    "a 2 min mean each 30 s": lambda it: variations.by_the_epoch(it, 120, lag_s=45),
    "a rate a minute": variations.by_the_minute,
    "rates without beats": _without_beats,
    "first 90 min alone": lambda it: _part(it, 0, _NAP_EPOCHS),
    "first 2 h missing": lambda it: _part(it, _TWO_HOURS_EPOCHS),
}
