"""Builds the breathing stage that the settings name."""

from bed_processing.breathing.settings import BreathingSettings
from bed_processing.stage import Stage


def build(settings: BreathingSettings) -> Stage:
    """Return a new stage for one bed."""
    if settings.method == "auto":
        from bed_processing.breathing.auto.stage import AutoBreathing

        return AutoBreathing()
    # Imported late because they need SciPy, which the default does without.
    from bed_processing.breathing.papers.stage import build_paper

    return build_paper(settings)
