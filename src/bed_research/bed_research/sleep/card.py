"""The card that goes with a sleep model: what it learned from, and how to make it again."""

from collections.abc import Sequence

import numpy as np

from bed_common.results import Sleep
from bed_processing.sleep.auto import AutoModel
from bed_processing.sleep.laurino import FEATURES
from bed_processing.sleep.measures import GROUPS
from bed_processing.sleep.model_file import SleepModel, format_of
from bed_research.scoring.agreement import markdown_table
from bed_research.sleep.datasets import CREDITS, Source, people
from bed_research.sleep.scoring import SCORED
from bed_research.sleep.training import learned_inputs


def model_card(model: SleepModel, name: str, sources: Sequence[Source], command: str) -> str:
    """Return Markdown. It counts people and names none, but for what `command` holds."""
    rows = []
    for source_name in sorted({source.name for source in sources}):
        own = [source for source in sources if source.name == source_name]
        stages = np.concatenate([source.scored.stages for source in own])
        counts = len(people(own)), len(own), *np.bincount(stages, minlength=len(Sleep))[[*SCORED]]
        credit = CREDITS.get(source_name, "Not stated")
        rows.append([source_name, *map(str, counts), credit])
    headings = ["Set", "People", "Recordings", "Wake epochs", "NREM", "REM", "Origin and licence"]
    learned = learned_inputs(model)
    possible = GROUPS if model.method == "auto" else FEATURES
    lacking = [name for name in possible if name not in learned]
    tells_depth = isinstance(model, AutoModel) and model.tells_depth
    return (
        f"# Sleep model {name}\n\n"
        f"Method `{model.method}`, format {format_of(model)}. Its data's licences apply to it.\n\n"
        f"## Data\n\n{markdown_table(headings, rows)}\n\n"
        f"- Inputs that it learned from: {', '.join(learned)}.\n"
        f"- Inputs that the data lacked: {', '.join(lacking) or 'none'}.\n"
        f"- It {'tells' if tells_depth else 'does not tell'} light from deep sleep.\n\n"
        f"## Command\n\n    {command}\n\n"
        "## Figures\n\n"
        "`smartbed evaluate sleep` on the same inputs measures them, with people left out.\n"
    )
