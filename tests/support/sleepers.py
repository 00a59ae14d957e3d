"""Made-up sleepers whose heart rate plainly shows their stage, for the tests of staging."""

import numpy as np

from bed_common.results import (
    BreathingRate,
    HeartRate,
    Hypnogram,
    Movement,
    Occupancy,
    Presence,
    Sleep,
    SleepStage,
)
from bed_common.samples import Pressure
from bed_processing.sleep.epochs import EpochTable
from bed_processing.sleep.settings import SleepSettings
from bed_processing.sleep.stage import build
from bed_processing.stage import Tick

W, N, R = Sleep.WAKE, Sleep.NREM, Sleep.REM
# Stages with their minutes.
CYCLE = ((W, 15), (N, 60), (R, 20), (N, 25))
_RAISED, _SWING = {W: 1.25, N: 1.0, R: 1.12}, {W: 0.07, N: 0.01, R: 0.05}


def stages_of(runs=CYCLE):
    return np.concatenate([np.full(2 * minutes, stage, np.uint8) for stage, minutes in runs])


def heart_rates(runs=CYCLE, resting=56.0, seed=0):
    """Return a rate for every 5 s."""
    stages = np.repeat(stages_of(runs), 6)
    noise = np.random.default_rng(seed).standard_normal(len(stages) + 7)
    wander = np.convolve(noise, np.hanning(10)[1:-1] / 1.8, "valid")
    return resting * np.array(
        [_RAISED[stage] + _SWING[stage] * x for stage, x in zip(stages, wander, strict=True)]
    )


def night_results(rates, breathing=False):
    """Return each second's results, from a mat that finds the bed occupied and still."""
    seconds = []
    for second in range(5 * len(rates)):
        results = [
            Presence(time_s=second, state=Occupancy.IN_BED),
            Movement(time_s=second, level=0.0),
        ]
        if second % 5 == 0:
            rate = rates[second // 5]
            results.append(HeartRate(time_s=second, span_s=5, per_minute=rate))
            if breathing:
                results.append(BreathingRate(time_s=second, span_s=5, per_minute=rate / 4))
        seconds.append(results)
    return seconds


def staged(seconds, start_s=0, **settings):
    """Return the live results, and the last word on each epoch."""
    stage, found = build(SleepSettings(**settings)), []
    for second, results in enumerate(seconds):
        for result in results:
            result.time_s = start_s + second
        found += stage.step(Tick(start_s + second, frozenset({Pressure}), {}, list(results)))
    found += stage.finish()
    final = {}
    for result in found:
        if isinstance(result, Hypnogram):
            final |= {result.time_s + 30 * i: value for i, value in enumerate(result.stages)}
    live = [result for result in found if isinstance(result, SleepStage)]
    assert sorted(final) == [result.time_s for result in live]
    return live, np.array([final[time_s] for time_s in sorted(final)])


def scored_table(seed, breathing=False):
    """Return a person's epochs and their hypnogram."""
    table, stages = EpochTable(), stages_of()
    for results in night_results(heart_rates(resting=50 + 9 * seed, seed=seed), breathing):
        for result in results:
            table.add(result)
    return table, Hypnogram(time_s=0.0, stages=stages, qualities=np.ones(len(stages), np.float32))
