import io
import json
import math

import numpy as np
import pytest

from bed_common.results import HeartRate
from bed_research.scoring.agreement import agreement, agreement_by_posture, agreement_table
from bed_research.scoring.plots import bland_altman
from bed_research.scoring.windows import (
    Pairs,
    RateSeries,
    event_rates,
    mean_rates,
    window_postures,
    window_starts,
)

NAN = math.nan


def pairs(estimate, reference, postures=None):
    starts_s = 30.0 * np.arange(len(estimate))
    return Pairs(starts_s, np.array(estimate, float), np.array(reference, float), postures)


def test_statistics_match_a_worked_example():
    scores = agreement(pairs([61, 69, 83, NAN, 70], [60, 70, 80, 75, NAN]))
    assert (scores.windows, scores.answered, scores.coverage) == (4, 3, 0.75)
    assert scores.mae == pytest.approx(5 / 3)
    assert scores.mape_percent == pytest.approx(100 * (1 / 60 + 1 / 70 + 3 / 80) / 3)
    assert scores.rmse == pytest.approx(math.sqrt(11 / 3))
    assert scores.pearson_r == pytest.approx(220 / math.sqrt(248 * 200))
    assert (scores.bias, scores.rpc) == pytest.approx((1, 3.92))
    assert (scores.lower_limit, scores.upper_limit) == pytest.approx((-2.92, 4.92))
    assert scores.cv_percent == pytest.approx(200 / 70.5)


@pytest.mark.parametrize("estimate", [[NAN, NAN], [60, NAN], [60, 60]])
def test_too_few_windows_give_unknown_figures_that_json_can_hold(estimate):
    scores = agreement(pairs(estimate, [0, 61]))
    assert json.loads(json.dumps(scores.as_json(), allow_nan=False))["pearson_r"] is None
    assert "nan" not in agreement_table({"a": scores})


@pytest.mark.parametrize("step_s", [0.5, 1, 2, 5])
def test_a_window_needs_ten_seconds_of_answers_at_any_spacing(step_s):
    times_s = np.arange(0, 60, step_s)
    known = (times_s < 10) | ((times_s >= 30) & (times_s < 40 - step_s))
    means = mean_rates(RateSeries(times_s, np.where(known, 70.0, NAN)), window_starts(0, 60))
    np.testing.assert_allclose(means, [70, NAN])


def test_rows_beside_a_gap_do_not_stand_for_it():
    times_s = np.r_[0:30, 35, 55, 60:90].astype(float)
    means = mean_rates(RateSeries(times_s, np.full(len(times_s), 70.0)), window_starts(0, 95))
    np.testing.assert_allclose(means, [70, NAN, 70])


def test_results_become_a_series_in_time_order():
    rates = [HeartRate(time_s=102, span_s=1, per_minute=61), HeartRate(time_s=101, span_s=1)]
    series = RateSeries.from_results(rates, origin_s=100)
    np.testing.assert_array_equal([series.times_s, series.per_minute], [[1, 2], [NAN, 61]])
    assert np.isnan(mean_rates(RateSeries.from_results([]), window_starts(0, 30))).all()


def test_the_rate_of_events_counts_them_and_skips_gaps():
    beats_s = np.r_[np.arange(0, 15, 0.5), np.arange(15, 46, 1.0), np.arange(85, 90, 1.0)]
    np.testing.assert_allclose(event_rates(beats_s, window_starts(0, 90), 3.0), [90, 60, NAN])


def test_windows_are_scored_by_the_posture_that_prevails():
    labels = ["left"] * 40 + ["moving"] * 5 + ["prone"] * 45
    postures = window_postures(np.arange(90.0), labels, window_starts(0, 120))
    assert list(postures) == ["left", "", "prone", ""]
    joined = Pairs.join([pairs([61, 0, 63, 0], [60] * 4, postures), pairs([0], [60])])
    errors = {name: scores.mae for name, scores in agreement_by_posture(joined).items()}
    assert errors == {"left": 1, "prone": 3}


def test_the_plot_shows_each_error_and_the_limits_under_any_name():
    panels = {"$a^$": pairs([61, 69, 83], [60, 70, 80]), "none": pairs([NAN], [60])}
    figure = bland_altman(panels, "bpm")
    figure.savefig(io.BytesIO(), format="svg")
    axes = figure.axes[0]
    np.testing.assert_allclose(axes.collections[0].get_offsets()[:, 1], [1, -1, 3])
    assert [line.get_ydata()[0] for line in axes.lines] == pytest.approx([1, -2.92, 4.92])
