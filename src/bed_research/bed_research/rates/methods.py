"""The methods for each rate, ours and NeuroKit2's, run as `smartbed analyze` runs them."""

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec

from bed_common.errors import InputError
from bed_common.results import BreathingRate
from bed_common.samples import Block
from bed_common.topics import Sample
from bed_processing.breathing import settings as breathing
from bed_processing.breathing.settings import BreathingSettings, SarteschiSettings
from bed_processing.heart.settings import METHODS, HeartSettings
from bed_processing.pipeline import StageBuilder, run_stages
from bed_processing.settings import ProcessingSettings
from bed_processing.stages import STAGES, stage_builder
from bed_research.rates.neurokit import NEUROKIT, PIPELINES, neurokit_breathing, neurokit_heart
from bed_research.rates.scores import WRONG_PER_MINUTE, Answers
from bed_research.scoring.windows import RateSeries

_BREATHING_SETTINGS = {name: BreathingSettings(name) for name in breathing.METHODS} | {
    "sarteschi-binary": BreathingSettings("sarteschi", SarteschiSettings(criteria="binary")),
    "sarteschi-modwt": BreathingSettings("sarteschi", SarteschiSettings(denoising="modwt")),
}


@dataclass(frozen=True)
class Vital:
    """One of the two rates: its methods, and how far off an answer may be."""

    unit: str
    wrong_per_minute: float
    ours: tuple[str, ...]
    neurokit: tuple[str, ...]
    answers: Callable[[Block, str], Answers]

    def installed(self) -> tuple[str, ...]:
        return self.ours + (self.neurokit if find_spec("neurokit2") else ())

    def chosen(self, names: Sequence[str] | None) -> list[str]:
        """Return the methods that a user named, or else all that can run."""
        if not set(names or ()) <= set(self.installed()):
            raise InputError("NeuroKit2 is not installed; run pip install neurokit2")
        if not names and self.installed() == self.ours:
            print("NeuroKit2 is not installed, and is left out.", file=sys.stderr)
        return list(dict.fromkeys(names or self.installed()))


def heart_stages(method: str) -> StageBuilder:
    """Return the heart stage with those that it reads."""
    settings = ProcessingSettings(heart=HeartSettings(method))
    return stage_builder(settings, only=("heart", *STAGES["heart"]))


def answers(block: Block, method: str) -> Answers:
    """Return the heart rates of one method."""
    if method in NEUROKIT:
        return neurokit_heart(method, block)
    return Answers.from_results(run_stages(heart_stages(method), [block]))


def run_method(settings: BreathingSettings, block: Block) -> list[Sample]:
    """Return the results of a breathing method and of the stages that it reads."""
    read = STAGES["breathing"] if settings.method == "auto" else ("care",)
    build = stage_builder(ProcessingSettings(breathing=settings), (*read, "breathing"))
    return run_stages(build, [block])


def rate_series(results: Iterable[Sample]) -> RateSeries:
    return Answers.from_results(results, BreathingRate).rates


def _breathing_answers(block: Block, method: str) -> Answers:
    if method in PIPELINES:
        return neurokit_breathing(method, block)
    return Answers.from_results(run_method(_BREATHING_SETTINGS[method], block), BreathingRate)


HEART = Vital("bpm", WRONG_PER_MINUTE, METHODS, NEUROKIT, answers)
BREATHING = Vital("breaths/min", 2.0, (*_BREATHING_SETTINGS,), (*PIPELINES,), _breathing_answers)
installed_methods = HEART.installed
