import argparse
import csv
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from bed_bringup.cli import main
from bed_common.results import Depth, Sleep
from bed_processing.sleep.epochs import BREATHING, HEART, MOVEMENT
from bed_research.sleep import report
from bed_research.sleep.scored import add_source_arguments, read_sources
from support.sleepers import N, R, W, heart_rates, scored_table, stages_of

WORDS = {W: "W", N: "N2", R: "R"}


def smartbed(*words):
    return main([str(word) for word in words])


def sources(*words):
    parser = argparse.ArgumentParser()
    add_source_arguments(parser)
    return read_sources(parser.parse_args([str(word) for word in words]))


def write_rates(path, rates, time_of=str):
    rows = (f"{time_of(5 * index)},{rate:.1f}\n" for index, rate in enumerate(rates))
    path.write_text("time,per_minute\n" + "".join(rows))
    return path


def write_stages(path, stages, time_of=str):
    rows = (f"{time_of(30 * index)},{WORDS[stage]}\n" for index, stage in enumerate(stages))
    path.write_text("time,stage\n" + "".join(rows))
    return path


def clock(start, form="%Y-%m-%d %H:%M:%S"):
    return lambda seconds: f"{start + timedelta(seconds=seconds):{form}}"


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compared")
    for seed in range(2):
        (folder / str(seed)).mkdir()
        table, stages = scored_table(seed)
        table.save(folder / str(seed) / "epochs.npz", stages, subject=f"p{seed}")
    return folder


def test_a_model_trained_on_a_table_and_compared_nights_serves_analyze(tmp_path, compared, capsys):
    rates = write_rates(tmp_path / "night.csv", heart_rates(seed=5))
    scored = write_stages(tmp_path / "scored.csv", stages_of())
    model, kind = tmp_path / "models" / "ward.npz", ("--signal", "heart-rate")
    train = "train", "sleep", rates, compared, "--hypnogram", scored, "--steps", 40
    assert smartbed(*train, *kind, "--out", model) == 0
    assert "people: 3" in capsys.readouterr().out
    assert "| own | 3 " in model.with_suffix(".card.md").read_text()
    assert smartbed("analyze", rates, *kind, "--sleep-model", model, "--out", tmp_path) == 0
    with (tmp_path / "night" / "sleep_stages.csv").open() as file:
        found = [Sleep[row["stage"].upper()] for row in csv.DictReader(file)]
    assert (stages_of() == found).mean() > 0.8


def write_sets(folder, names):
    for seed, name in enumerate(names):
        rates, path = heart_rates(seed=seed), folder / "sleep" / name / f"{seed}.npz"
        path.parent.mkdir(parents=True, exist_ok=True)
        words = [WORDS[stage] for stage in stages_of()]
        np.savez(path, subject=seed, stage=words, hr_time_s=5 * np.arange(len(rates)), hr_bpm=rates)
    return folder


@pytest.mark.parametrize("insists", [False, True])
def test_a_set_without_a_licence_is_learned_from_only_if_the_user_insists(
    tmp_path, capsys, insists
):
    data, out = write_sets(tmp_path / "data", ["slpdb", "cgmh"]), tmp_path / "m.npz"
    flags = ["--method", "laurino", "--out", out, *["--unlicensed"] * insists]
    assert smartbed("train", "sleep", data, *flags) == 0
    assert ("cgmh is left out" in capsys.readouterr().out) != insists
    assert ("| cgmh" in out.with_suffix(".card.md").read_text()) == insists


def test_a_set_without_a_licence_is_scored_once_and_never_taught(tmp_path, monkeypatch):
    monkeypatch.setattr(report, "fit_model", lambda _, nights, steps: [n.subject for n in nights])
    found = sources(write_sets(tmp_path, ["slpdb", "slpdb", "cgmh"]))
    rounds = [
        (taught, [source.scored.subject for source in scored])
        for (taught,), scored in report.trained(found, ["auto"], 5, 20)
    ]
    assert rounds == [
        (["slpdb/1"], ["slpdb/0"]),
        (["slpdb/0"], ["slpdb/1"]),
        (["slpdb/0", "slpdb/1"], ["cgmh/2"]),
    ]


def test_a_set_without_a_licence_alone_gets_advice_that_works(tmp_path, capsys):
    data = write_sets(tmp_path / "data", ["cgmh"])
    assert smartbed("train", "sleep", data, "--out", tmp_path / "m.npz") == 2
    assert smartbed("evaluate", "sleep", data) == 2
    advice = capsys.readouterr().err
    assert "--unlicensed" in advice
    assert "--model" in advice
    assert smartbed("evaluate", "sleep", data, "--model") == 0
    assert "With light and deep sleep" in capsys.readouterr().out


def test_evaluate_scores_both_methods_with_people_left_out(compared, capsys):
    assert smartbed("evaluate", "sleep", compared, "--steps", 30, "--matrices") == 0
    rows = [line.split("|") for line in capsys.readouterr().out.splitlines()]
    kappas = {row[2].strip(): float(row[5].split()[0]) for row in rows[4:6]}
    assert kappas["auto"] > 0.6 > kappas["laurino"]


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%H:%M:%S"])
def test_a_hypnogram_is_placed_by_its_date_or_its_time_of_day(tmp_path, form):
    start = datetime(2026, 3, 10, 23, 55)
    rates = write_rates(tmp_path / "r.csv", 50 + np.arange(240) / 10, clock(start))
    later = clock(start + timedelta(minutes=10), form)
    scored = write_stages(tmp_path / "s.csv", [W, N, N, R], later)
    (source,) = sources(rates, "--hypnogram", scored, "--signal", "heart-rate")
    assert source.scored.seconds[0, HEART] == pytest.approx(62)
    assert source.scored.depths.tolist() == [0, Depth.N2, Depth.N2, 0]


def test_a_bag_gives_breathing_and_movement_beside_its_hypnogram(tmp_path):
    start = datetime(2026, 3, 10, 22, 0, 7, tzinfo=UTC)
    bag = "--out", tmp_path / "bag", "--hours", 0.1, "--sensors", "pressure"
    assert smartbed("simulate", *bag, "--start", start.isoformat()) == 0
    scored = write_stages(tmp_path / "s.csv", [W] * 6 + [N] * 6, clock(start))
    (source,) = sources(tmp_path / "bag", "--hypnogram", scored, "--timezone", "UTC")
    assert np.isfinite(source.scored.seconds[:, [BREATHING, MOVEMENT]]).any(axis=0).all()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["r.csv"], "give them with --hypnogram"),
        (["r.csv", "--hypnogram", "late.csv"], "no scored epoch has"),
        (["r.csv", "r.csv", "--hypnogram", "late.csv"], "once for each"),
        (["."], "holds neither"),
        (["absent"], "No such file"),
        (["text.npz"], "damaged"),
        (["model.npz"], "is an input"),
    ],
)
def test_bad_input_gets_a_sentence_and_the_old_model_stays(
    tmp_path, monkeypatch, capsys, words, cause
):
    monkeypatch.chdir(tmp_path)
    write_rates(tmp_path / "r.csv", heart_rates()[:60])
    write_stages(tmp_path / "late.csv", [W, N, R], lambda seconds: 9000 + seconds)
    for name in ("text.npz", "model.npz"):
        (tmp_path / name).write_text("old")
    assert smartbed("train", "sleep", *words, "--signal", "heart-rate", "--out", "model.npz") == 2
    assert cause in capsys.readouterr().err
    assert (tmp_path / "model.npz").read_text() == "old"
