"""The settings of the breathing stage."""

from dataclasses import dataclass, field

from bed_common.settings import setting

METHODS = ("auto", "carbonaro", "laurino", "sarteschi", "chang", "haghi")


@dataclass(frozen=True)
class SarteschiSettings:
    """The variants of the method `sarteschi`."""

    criteria: str = setting(
        "weighted",
        "Whether an excluding criterion scores the usable share of a window, or only 0 or 1.",
        choices=("weighted", "binary"),
        live=True,
    )
    denoising: str = setting(
        "savitzky_golay",
        "The filter that smooths each cell before its breaths are counted.",
        choices=("savitzky_golay", "modwt"),
        live=True,
    )
    min_confidence: float = setting(
        0.8,
        "The confidence, from 0 to 1, that a cell must exceed to count towards the rate.",
        minimum=0.0,
        maximum=1.0,
        live=True,
    )


@dataclass(frozen=True)
class BreathingSettings:
    method: str = setting(
        "auto",
        "The breathing method: the default, or a paper's by its author.",
        choices=METHODS,
        live=True,
    )
    sarteschi: SarteschiSettings = field(default_factory=SarteschiSettings)
