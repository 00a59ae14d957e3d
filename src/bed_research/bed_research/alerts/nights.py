"""Counts false and missed alerts in whole nights of the virtual bed."""

from collections.abc import Sequence

import numpy as np

from bed_alerts.abilities import unavailable_alerts
from bed_alerts.settings import AlertSettings
from bed_common import topics
from bed_common.samples import Block
from bed_drivers.virtual.bed import Flaws, VirtualBed
from bed_drivers.virtual.script import Script
from bed_processing.pipeline import stream_stages
from bed_processing.stages import stage_builder
from bed_research.alerts import scoring
from bed_research.alerts.playing import ALERTING_STAGES
from bed_research.harness import progress

WORN = Flaws(dead_rows=(4,), stuck_cells=((8, 7),), pump=True, noise=2.0)
# No night holds a cause for these, so each one raised is false.
NEVER_DUE = ("no_vitals", "shaking", "vitals_unknown")
# Without a mat an exit is found up to this late, and so is the return.
MATLESS_SLACK_S = 60.0


def evaluate_nights(
    seeds: range,
    sensors: Sequence[type[Block]],
    hours: float = 8.0,
    mat: str = "pisa",
    worn: bool = False,
    incidents: bool = False,
) -> str:
    """Return a table of the alerts that were due, missed and false."""
    settings, names = AlertSettings(), [topics.BY_SAMPLE[kind].name for kind in sensors]
    slacks_s = scoring.TOLERANCES_S | dict.fromkeys(NEVER_DUE, 0.0)
    if topics.PRESSURE.name not in names:
        slacks_s |= dict.fromkeys(("bed_exit", "out_of_bed"), MATLESS_SLACK_S)
    scores = {kind: scoring.Score() for kind in slacks_s if kind not in unavailable_alerts(names)}
    for seed in seeds:
        script = _incidents(seed) if incidents else Script.night(seed, hours)
        bed = VirtualBed(script, mat=mat, sensors=sensors, flaws=WORN if worn else Flaws())
        build = stage_builder(only=ALERTING_STAGES)
        results = stream_stages(build, sensors, bed.blocks(script.duration_s))
        alerts = scoring.alerts_from(results, settings)
        truth = script.truth(np.arange(int(script.duration_s)) + 0.5)
        rates = {"heart_rate": truth.heart_rate, "breathing_rate": truth.breathing_rate}
        spans = scoring.true_spans(truth.occupancy, rates, script.events(), settings)
        notes = [f"seed {seed}: {len(alerts)} alerts"]
        for kind, score in scores.items():
            raised_s = [alert.raised_s for alert in alerts if alert.kind == kind]
            after_s = getattr(settings, kind).after_s
            errors = score.add(raised_s, spans.get(kind, ()), after_s, slacks_s[kind])
            notes += [f"{kind} {error}" for error in errors]
        progress("; ".join(notes))
    title = f"{len(seeds)} simulated nights of {script.duration_s / 3600:.1f} h, default settings"
    return f"{title}\n\n{scoring.table(scores, len(seeds))}"


def _incidents(seed: int) -> Script:
    """Return a night without a turn, with each rate high and low, a pause and a long absence."""
    script = Script(seed, duration_s=8900.0)
    usual = {"heart_rate": 65.0, "breathing_rate": 14.0}
    script.at(0, ("supine", "left", "right", "prone")[seed % 4], stage="nrem", **usual)
    changes = ("heart_rate", 145.0), ("heart_rate", 34.0)
    for index, (name, value) in enumerate(
        [*changes, ("breathing_rate", 30.0), ("breathing_rate", 6.0)]
    ):
        script.at(600 + 1200 * index, stage=None, position=None, **{name: value})
        script.at(1200 + 1200 * index, stage=None, position=None, **usual)
    return script.event(6000, "apnea", 90).at(7400, "edge", stage="wake").at(7430, "empty")
