"""The files in which `smartbed evaluate rates` keeps an agreement."""

import json
import math
from pathlib import Path

from bed_research.scoring.agreement import agreement, agreement_by_posture
from bed_research.scoring.plots import bland_altman
from bed_research.scoring.windows import (
    Pairs,
)

FORMAT_VERSION = 1
FILE_NAMES = ("agreement.json", "windows.csv", "bland_altman.png")


def write_agreement(folder: Path, pairs: Pairs) -> None:
    by_posture = agreement_by_posture(pairs)
    figures = {"format_version": FORMAT_VERSION, **agreement(pairs).as_json()}
    postures = {name: scores.as_json() for name, scores in by_posture.items()}
    text = json.dumps({**figures, "by_posture": postures}, indent=2)
    (folder / FILE_NAMES[0]).write_text(text + "\n", "utf-8")

    labels = Pairs.join([pairs]).postures
    assert labels is not None
    lines = ["start_s,estimate,reference,posture"]
    for *numbers, label in zip(
        pairs.starts_s, pairs.estimate, pairs.reference, labels, strict=True
    ):
        cells = ("" if math.isnan(number) else f"{round(number, 3):.12g}" for number in numbers)
        lines.append(",".join([*cells, label]))
    (folder / FILE_NAMES[1]).write_text("\n".join(lines) + "\n", "utf-8")

    panels = {"all": pairs}
    for name in by_posture:
        own = labels == name
        panels[name] = Pairs(pairs.starts_s[own], pairs.estimate[own], pairs.reference[own])
    bland_altman(panels, "per minute").savefig(folder / FILE_NAMES[2])
