import numpy as np
import pytest

from bed_common.results import (
    Depth,
    HeartRate,
    Hypnogram,
    Movement,
    Occupancy,
    Presence,
    Reason,
    Sleep,
    SleepDepth,
)
from bed_common.samples import GivenBeats, GivenBreathing, Pressure
from bed_processing.pipeline import run_stages
from bed_processing.sleep.auto import NEW_SLEEP_AFTER_EPOCHS
from bed_processing.sleep.epochs import EpochTable
from bed_processing.sleep.measures import COLUMN, measure, with_lead
from bed_processing.sleep.model_file import load_model
from bed_processing.sleep.settings import METHODS, SleepSettings
from bed_processing.sleep.stage import build
from bed_processing.stage import Tick
from bed_processing.stages import stage_builder
from bed_research.sleep.datasets import load_source
from bed_research.sleep.evaluation import replay, stage_source
from bed_research.sleep.scoring import Confusion, DepthConfusion
from bed_research.sleep.variations import by_the_epoch
from support.sleepers import N, R, W, heart_rates, night_results, staged, stages_of

NAP = ((W, 10), (N, 30))


def nap(**options):
    return night_results(heart_rates(NAP), **options)


def values(live):
    return [result.stage for result in live]


def test_a_plain_sleep_cycle_is_found():
    finals = np.array([staged(night_results(heart_rates(seed=seed)))[1] for seed in range(4)])
    for stage in (W, N, R):
        assert (finals[:, stages_of() == stage] == stage).mean() > 0.5


def test_the_resting_rate_and_the_bedtime_change_nothing():
    live, final = staged(nap())
    other, other_final = staged(night_results(heart_rates(NAP, resting=90)), start_s=1_770_034_500)
    assert values(other) == values(live)
    assert other_final.tolist() == final.tolist()
    assert R not in final


def test_the_live_stage_never_depends_on_what_comes_later():
    whole, _ = staged(nap())
    early, _ = staged(nap()[:900])
    assert early == whole[:30]


@pytest.mark.parametrize("method", METHODS)
def test_an_empty_bed_is_out_of_bed_and_a_silent_one_unknown(method):
    seconds = nap()
    seconds[1200:1500] = ([Presence(time_s=0, state=Occupancy.EMPTY)] for _ in range(300))
    seconds[1800:2100] = ([Presence(time_s=0)] for _ in range(300))
    live, final = staged(seconds, method=method)
    assert set(final[40:50]) == set(values(live[40:50])) == {Sleep.OUT_OF_BED}
    assert set(final[61:70]) == {Sleep.UNKNOWN}
    assert (live[65].reason, live[65].quality) == (Reason.SENSOR_SILENT, 0)


def test_a_short_loss_of_the_heart_rate_is_bridged_and_a_long_one_is_not():
    rates = heart_rates(NAP)
    rates[240:252] = rates[300:420] = np.nan
    live, final = staged(night_results(rates))
    assert set(final[40:42]) == {N}
    assert live[41].quality < live[39].quality
    assert set(final[56:64]) == {Sleep.UNKNOWN}


def test_a_stuck_heart_rate_gives_no_stage():
    _, final = staged(night_results(np.full(400, 60.0)))
    assert set(final) == {Sleep.UNKNOWN}


def test_a_rate_in_whole_numbers_may_hold_for_minutes_but_not_for_half_an_hour():
    rates = heart_rates(((W, 10), (N, 70))).round()
    rates[240:340], rates[480:840] = 56, 56
    live, final = staged(night_results(rates))
    assert set(final[40:57]) | set(values(live[40:57])) <= {W, N}
    assert set(final[90:135]) == set(values(live[128:135])) == {Sleep.UNKNOWN}


def revisions(seconds, **settings):
    stage = build(SleepSettings(**settings))
    ticks = (Tick(s, frozenset({Pressure}), {}, results) for s, results in enumerate(seconds))
    results = [*(result for tick in ticks for result in stage.step(tick)), *stage.finish()]
    return [result for result in results if isinstance(result, Hypnogram | SleepDepth)]


@pytest.mark.parametrize("with_heart", [True, False])
def test_each_hypnogram_is_followed_by_a_depth_exactly_where_it_has_nrem(with_heart):
    seconds = night_results(heart_rates(), breathing=True)
    seconds = [[r for r in each if with_heart or type(r) is not HeartRate] for each in seconds]
    results = revisions(seconds[:-200])
    for stages, depths in zip(results[::2], results[1::2], strict=True):
        assert depths.time_s == stages.time_s
        assert np.array_equal(depths.depths != Depth.UNKNOWN, stages.stages == N)
        assert np.array_equal(depths.qualities > 0, stages.stages == N)
        assert (depths.qualities <= stages.qualities).all()
    assert set(depths.depths) == {Depth.UNKNOWN, Depth.LIGHT, Depth.DEEP}


def test_a_model_that_knows_no_depth_gives_none():
    assert {type(result) for result in revisions(nap(), method="laurino")} == {Hypnogram}


def test_long_movement_is_waking_and_a_turn_is_not():
    seconds = nap()
    for second in (*range(1500, 1503), *range(2100, 2125)):
        seconds[second][1] = Movement(time_s=0, level=0.8, moving=True)
    _, final = staged(seconds)
    assert (final[50], final[70]) == (N, W)


def test_a_mat_without_a_heart_rate_stages_with_little_trust():
    seconds = [[r for r in second if type(r) is not HeartRate] for second in nap(breathing=True)]
    live, final = staged(seconds)
    assert (final[2], final[-1]) == (W, N)
    assert max(result.quality for result in live) <= 0.31


def test_after_an_hour_away_the_next_sleeper_starts_afresh():
    away = [[Presence(time_s=0, state=Occupancy.EMPTY)] for _ in range(30 * NEW_SLEEP_AFTER_EPOCHS)]
    first = night_results(heart_rates(NAP, resting=95, seed=1))
    alone, _ = staged(nap())
    after, _ = staged([*first, *away, *([] for _ in range(300)), *nap()])
    assert values(after[-len(alone) :]) == values(alone)


def test_the_greater_part_of_a_last_epoch_gets_a_stage_and_a_smaller_part_none():
    assert [len(staged(nap()[:length])[0]) for length in (70, 80)] == [2, 3]


def test_a_breathing_waveform_alone_is_not_staged():
    stage = build(SleepSettings())
    assert not [r for s in range(90) for r in stage.step(Tick(s, frozenset({GivenBreathing}), {}))]
    assert not stage.finish()


def test_beats_show_the_breathing_that_sways_them_despite_an_extra_beat():
    times_s = [0.0]
    while times_s[-1] < 240:
        times_s.append(times_s[-1] + 1 + 0.05 * np.sin(2 * np.pi * 0.25 * times_s[-1]))
    times_s = np.insert(times_s, 200, times_s[199] + 0.4)
    table = EpochTable()
    beats = GivenBeats(times_s, np.ones(len(times_s), np.float32), 1.0)
    for result in run_stages(stage_builder(only=["care", "heart"]), [beats]):
        table.add(result)
    measures = np.exp(measure(with_lead(table.seconds(0, 8))))[2:]
    assert measures[:, COLUMN["breath_hz"]] == pytest.approx(0.25, abs=0.02)
    assert measures[:, COLUMN["rmssd"]] == pytest.approx(0.05, abs=0.01)


def test_a_real_night_is_staged_alike_by_the_pipeline_and_from_stored_epochs(shared_data):
    source = load_source(shared_data / "sleep" / "sleep_accel" / "46343.npz")
    model = load_model("auto")
    (analyzed,), replayed = stage_source([model], source), replay(model, source.scored)
    assert (analyzed.whole_night == replayed.whole_night).mean() > 0.98
    confusion = Confusion()
    confusion.add(analyzed.scored, analyzed.whole_night)
    assert confusion.kappa > 0.5


def test_the_shipped_model_holds_on_people_of_a_set_that_it_never_saw(shared_data):
    """Every 24th night of cgmh. The floors are 0.02 under what these nights score."""
    model, three, four, coarse = load_model("auto"), Confusion(), DepthConfusion(), Confusion()
    for path in sorted((shared_data / "sleep" / "cgmh").glob("*.npz"))[1::24]:
        night = load_source(path).scored
        found = replay(model, night)
        three.add(night.stages, found.whole_night)
        four.add(night.stages, night.depths, found.whole_night, found.depths)
        coarse.add(night.stages, replay(model, by_the_epoch(night, 120, lag_s=45)).whole_night)
    assert three.kappa > 0.56
    assert four.kappa > 0.42
    assert coarse.kappa > 0.41
    assert coarse.coverage > 0.99
