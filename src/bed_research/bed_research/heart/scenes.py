"""Scenes of the virtual bed. They check the logic, and are no evidence about real beds."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from bed_common.samples import Accelerometers, Block, Pressure, Strips
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script
from bed_processing.dsp.arrays import Floats
from bed_processing.pipeline import stream_stages
from bed_research.rates.methods import heart_stages
from bed_research.rates.scores import Answers, share_wrong, true_rates
from bed_research.rates.tables import percents
from bed_research.scoring.agreement import markdown_table

BEDS: dict[str, tuple[type[Block], ...]] = {
    "mat and accelerometers": (Pressure, Accelerometers),
    "accelerometers": (Accelerometers,),
    "strips": (Strips,),
}
# A row this near a movement counts as being around it.
AROUND_S = 10


def _steady(per_minute: float, seed: int) -> Script:
    return Script(seed, duration_s=120.0).at(0, "supine", heart_rate=per_minute)


def _turning(seed: int) -> Script:
    """A turn each minute, and between the turns a shorter or longer stir."""
    rng = np.random.default_rng(seed)
    script = Script(seed, duration_s=400.0).at(0, "supine")
    for minute, position in enumerate(("left", "prone", "right", "supine", "left"), 1):
        script.at(60 * minute + rng.uniform(0, 8), position)
        if minute % 2:
            script.event(60 * minute + rng.uniform(30, 45), "movement", rng.uniform(1, 8))
    return script


SCENES: dict[str, Callable[[int], Script]] = {
    "around movements": _turning,
    **{f"{rate} bpm": partial(_steady, rate) for rate in (20, 25, 35, 60, 90, 120, 150, 180, 200)},
}


def scene_table(methods: list[str], seeds: range) -> str:
    rows = []
    for scene, bed, method in product(SCENES, BEDS, methods):
        errors = np.concatenate([_errors(SCENES[scene](seed), BEDS[bed], method) for seed in seeds])
        known = np.abs(errors[np.isfinite(errors)])
        shares = percents(len(known) / len(errors), share_wrong(known))
        rows.append([scene, f"{bed}: {method}", *shares, f"{known.max(initial=0):.1f}"])
    headings = ("Scene", "Virtual bed", "Rows answered", "Rows > 5 off", "Worst error")
    return markdown_table(headings, rows)


def _errors(script: Script, sensors: tuple[type[Block], ...], method: str) -> Floats:
    """Return the error of each row, or of those around a movement if the script has any."""
    blocks = VirtualBed(script, sensors=sensors).blocks(script.duration_s)
    found = Answers.from_results(stream_stages(heart_stages(method), sensors, blocks))
    errors = found.rates.per_minute - true_rates(script.beats(0, script.duration_s + 5), found)
    moving = script.truth(found.rates.times_s).moving
    around = np.convolve(moving, np.ones(2 * AROUND_S + 1), "same") > 0
    return errors[around] if around.any() else errors
