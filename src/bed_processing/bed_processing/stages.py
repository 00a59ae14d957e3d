"""The one table of stages, from which the live nodes and `smartbed analyze` are both wired."""

import importlib
from collections.abc import Iterable
from types import ModuleType

from bed_processing.pipeline import StageBuilder
from bed_processing.settings import ProcessingSettings

# In the order in which they run, each with the stages whose results it reads; of a later stage,
# those of the second before. The stage `name` is
# `bed_processing.<name>.stage.build(settings.<name>)`.
STAGES: dict[str, tuple[str, ...]] = {
    "care": ("breathing", "heart"),
    "posture": ("care",),
    "breathing": ("care", "posture", "heart"),
    "heart": ("care",),
    "sleep": ("care", "posture", "breathing", "heart"),
    "pressure": ("care",),
}


def stage_builder(
    settings: ProcessingSettings = ProcessingSettings(), only: Iterable[str] | None = None
) -> StageBuilder:
    """Return what builds fresh stages: all of them, or those named in `only`."""
    names = set(STAGES if only is None else only)
    if unknown := names - STAGES.keys():
        raise ValueError(f"there is no stage {', '.join(sorted(unknown))}")
    builders = [
        (_module(name).build, getattr(settings, name, None)) for name in STAGES if name in names
    ]
    return lambda: [build(chosen) for build, chosen in builders]


def _module(name: str) -> ModuleType:
    # The facility file and the parameters call the presence stage `care`.
    folder = "presence" if name == "care" else name
    return importlib.import_module(f"bed_processing.{folder}.stage")
