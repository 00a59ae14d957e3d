"""The virtual bed, in memory."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from bed_common.errors import InputError
from bed_common.results import Pose
from bed_common.samples import interleaved
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script
from bed_drivers.virtual.script_file import load_script
from bed_recording import recording as stored
from smartbed import checks
from smartbed.results import Table
from smartbed.signals import KINDS, Recording, in_memory, scored_stages

SENSORS = ("mat", "accelerometer", "strip", "room", "sound")
# As in `smartbed simulate`.
START = datetime(2026, 1, 1, 22, 30)
USUAL_HOURS, MOST_HOURS = 8.0, 48.0
# Drivers send blocks of this length, and a replay should look like them.
_DRIVER_BLOCK_S = 0.5


@checks.with_keywords_in_errors
def simulate(
    hours: float | None = None,
    seed: int = 0,
    *,
    minutes: float | None = None,
    script: checks.AnyPath | None = None,
    sensors: Sequence[str] = ("mat", "accelerometer"),
    mat: str = "pisa",
    out: checks.AnyPath | None = None,
) -> Recording:
    """Return a night of the virtual bed, with its truth. A figure from it is no accuracy claim.

    Args:
        hours: The length; by default the script's, or 8.
        seed: Chooses the sleeper and the night. A script file has its own.
        minutes: The length, in place of `hours`.
        script: A script file, or "steady": asleep on the back from the start, with a heart rate of
            60 and a breathing rate of 15. By default a seeded night.
        sensors: Any of "mat", "accelerometer", "strip", "room" and "sound".
        mat: The mat's profile: "pisa", "sensingtex" or "fpcsm".
        out: A new folder, which gets the samples as a bag.

    >>> import smartbed
    >>> night = smartbed.simulate(minutes=1, seed=3)
    >>> night.signals["mat"]
    <Signal: 480 × 13 × 15 at 8 Hz>
    """
    if minutes is not None:
        if hours is not None:
            raise InputError("give either hours or minutes")
        hours = checks.positive("minutes", minutes, 60 * MOST_HOURS) / 60
    duration_s = 3600 * checks.positive(
        "hours", USUAL_HOURS if hours is None else hours, MOST_HOURS
    )
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number from 0, not {seed!r}")
    if script is None:
        played = Script.night(int(seed), duration_s / 3600)
    elif script == "steady":
        played = Script(int(seed)).at(0, "supine", stage="nrem", heart_rate=60, breathing_rate=15)
    else:
        played = load_script(checks.path("script", script))
    if hours is None and math.isfinite(played.duration_s):
        duration_s = min(played.duration_s, 3600 * MOST_HOURS)
    kinds = [KINDS[checks.one_of("a sensor", name, SENSORS)] for name in checks.names(sensors)]
    start_s = START.timestamp()
    bed = VirtualBed(played, mat=mat, sensors=kinds, start_s=start_s)
    source = stored.Recording(
        sensors=frozenset(kinds),
        blocks=lambda: bed.blocks(start_s + duration_s),
        origin_s=start_s,
        to_epoch_s=0.0,
    )
    night = in_memory(source)
    if out is not None:
        from bed_recording.bags.writer import BagWriter

        with BagWriter(checks.path("out", out)) as bag:
            for piece in interleaved(night.source.blocks(), _DRIVER_BLOCK_S):
                bag.write("bed_1", piece)
    stages = scored_stages(played.hypnogram(duration_s), 0.0)
    return replace(night, stages=stages, truth=_truth(played, duration_s))


def _truth(script: Script, duration_s: float) -> Table:
    times_s = np.arange(0.0, duration_s)
    truth = script.truth(times_s)
    return Table(
        {
            "time_s": times_s,
            "heart_rate": truth.heart_rate,
            "breathing_rate": truth.breathing_rate,
            "posture": np.array([pose.label for pose in Pose])[truth.posture],
        }
    )
