"""The study's figures are YASA's."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import yasa

from bed_common.results import Event, Sleep
from bed_research.comparison.apneas import apnea_figures
from bed_research.comparison.stages import DepthMatch, StageMatch, night_figures
from bed_research.study.results import NightResult, group_stage_rows, stage_rows
from bed_research.study.statistics import group_agreement

WORDS = np.array(["UNS", "WAKE", "WAKE", "NREM", "REM"])


def measured(nights):
    rng = np.random.default_rng(len(nights))
    subjects = np.repeat(np.arange(len(nights)), nights)
    reference = rng.normal(400, 40, len(subjects))
    error = rng.normal(0, 15, len(nights))[subjects] + rng.normal(0, 8, len(subjects))
    return 0.8 * reference + 90 + error, reference, subjects


@pytest.mark.parametrize("nights", [[1] * 12, [3, 1, 4, 2, 2, 5, 1, 3]], ids=["once", "repeated"])
def test_bias_limits_and_their_intervals_are_yasas(nights):
    bed, reference, subjects = measured(nights)
    ours = group_agreement(bed, reference, subjects)
    frames = (pd.DataFrame({"TST": values}) for values in (reference, bed))
    theirs = yasa.SleepStatsAgreement(*frames, subjects=subjects).summary(ci_method="param")
    names = {"bias_mean": ours.bias, "loa_lower": ours.lower_limit, "loa_upper": ours.upper_limit}
    if max(nights) == 1:
        names |= {"bias_slope": ours.slope, "loa_slope": ours.scatter_slope}
    for name, estimate in names.items():
        expected = theirs.loc["TST", name][["center", "lower", "upper"]]
        assert estimate == pytest.approx(tuple(expected), abs=1e-6), name


def test_a_slope_over_repeated_nights_has_a_cluster_robust_interval():
    bed, reference, subjects = measured([3, 1, 4, 2, 2, 5, 1, 3])
    model = sm.OLS(bed - reference, sm.add_constant(reference))
    fit = model.fit(cov_type="cluster", cov_kwds={"groups": subjects})
    slope = group_agreement(bed, reference, subjects).slope
    # Student's t for 6 degrees of freedom.
    assert (slope.value, slope.high - slope.value) == pytest.approx(
        (fit.params[1], 2.446912 * fit.bse[1])
    )


def test_more_windows_of_the_same_subjects_hardly_narrow_the_interval():
    few, many = (group_agreement(*measured([count] * 5)).bias for count in (20, 2000))
    assert many.high - many.low > 0.5 * (few.high - few.low)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("nights", [[1], [50]])
def test_one_subject_gives_no_interval(nights):
    found = group_agreement(*measured(nights))
    assert np.isfinite(found.bias.value)
    assert np.isnan([found.bias.low, found.upper_limit.high, found.slope.low]).all()


def night(seed):
    rng = np.random.default_rng(seed)
    scored = np.r_[[Sleep.WAKE] * 9, rng.choice([2, 3, 3, 4], 40).repeat(5), [Sleep.WAKE] * 6]
    bed = np.where(rng.random(len(scored)) < 0.2, rng.integers(1, 5, len(scored)), scored)
    return StageMatch(bed.astype(np.uint8), scored.astype(np.uint8))


def test_the_nights_figures_are_yasas_also_with_unknown_epochs():
    for stages in (night(0).scored, night(1).bed * (np.arange(215) % 17 > 0)):
        theirs = yasa.Hypnogram(WORDS[stages], n_stages=3).sleep_statistics()
        expected = [theirs[name] for name in ("TST", "SE", "SOL", "WASO")]
        assert list(night_figures(stages).values()) == pytest.approx(expected, abs=1e-3)
    assert np.isnan(list(night_figures(night(0).scored * (np.arange(215) > 50)).values())).all()


def test_each_stages_figures_are_yasas():
    matches = [night(seed) for seed in range(3)]
    summaries = (
        {
            "sleep": {"hindsight": {"confusion": it.confusion()}},
            "sleep_only": False,
            "four_classes": None,
        }
        for it in matches
    )
    nights = [NightResult("", str(number), it, {}) for number, it in enumerate(summaries, 1)]
    theirs = yasa.EpochByEpochAgreement(
        *(
            [yasa.Hypnogram(WORDS[getattr(it, side)], n_stages=3, scorer=side) for it in matches]
            for side in ("scored", "bed")
        )
    )
    by_stage, overall = theirs.get_agreement_bystage(), theirs.get_agreement()
    rows = [row for row in stage_rows(nights) if row["classes"] == 3]
    assert len(rows) == 9
    for row in rows:
        own = by_stage.loc[row["stage"].upper(), int(row["subject"])]
        ours = [100 * row[name] for name in ("sensitivity", "specificity", "precision")]
        assert ours == pytest.approx([own.recall, own.specificity, own.precision])
        assert row["kappa"] == pytest.approx(overall.kappa[int(row["subject"])])
    rem = next(row for row in group_stage_rows(nights) if row["stage"] == "rem")
    assert 100 * rem["sensitivity"] == pytest.approx(by_stage.loc["REM"].recall.mean())


def test_n1_and_n2_are_light_sleep_and_n3_is_deep():
    stages = np.uint8([2, 3, 3, 3, 3, 4])
    match = DepthMatch.of(
        StageMatch(stages, stages), np.uint8([0, 1, 2, 2, 0, 0]), np.uint8([0, 3, 4, 5, 5, 0])
    )
    assert match.figures()["confusion"] == [
        [1, 0, 0, 0, 0],
        [0, 1, 1, 0, 0],
        [0, 0, 1, 0, 1],
        [0, 0, 0, 1, 0],
    ]


def test_an_apnea_is_met_by_any_overlapping_event_of_breathing():
    def events(*rows):
        return [Event(time_s=time_s, duration_s=15, kind=kind) for time_s, kind in rows]

    bed = events((100, "hypopnea"), (300, "apnea"), (500, "turn"))
    scored = events((110, "apnea"), (500, "apnea"), (700, "hypopnea"), (300, "arousal"))
    found = apnea_figures(bed, scored, 0.5, 1.0)
    assert (found["bed_per_hour"], found["scored_per_hour"]) == (4, 3)
    assert (found["sensitivity"], found["precision"]) == (1 / 3, 1 / 2)
