"""The tables of `smartbed evaluate posture`."""

from collections.abc import Iterator, Sequence

from bed_common.results import Pose
from bed_processing.posture.model import load_model
from bed_processing.posture.network import Network
from bed_processing.posture.settings import PAPER_METHODS
from bed_research.harness import Section, progress
from bed_research.posture.datasets import Frames
from bed_research.posture.evaluation import (
    Confusion,
    flat_poses,
    network_answers,
    on_faulty_mat,
    percent,
    score_calibrated,
    score_paper,
)
from bed_research.posture.folds import Fold, Networks, mat_fold, people_folds
from bed_research.posture.other_mats import COLUMNS, OTHER_MATS, ROWS
from bed_research.scoring.agreement import markdown_table

METHODS = ("auto", *PAPER_METHODS)
VIEWS = {"13×15": True, "whole": False}
Scores = dict[tuple[str, str, str], Confusion]


def finished_model(model: str, sets: Sequence[Frames], matrices: bool) -> Iterator[Section]:
    scores: Scores = {}
    _add(scores, load_model(model).network, sets)
    return _sections(f"The model {model}, which may have learned from these", scores, matrices)


def left_out(
    sets: Sequence[Frames],
    networks: Networks | None,
    papers: Sequence[str],
    groups: int,
    unseen_mats: Sequence[str],
    matrices: bool,
) -> Iterator[Section]:
    """Score the default's `networks` and the `papers`' classifiers on what they never saw."""
    by_people = people_folds(sets, groups)
    unseen = [mat_fold(sets, name) for name in unseen_mats]
    for title, folds in (("People left out", by_people), ("Mat and its people left out", unseen)):
        if folds:
            yield from _sections(title, _fold_scores(sets, folds, networks, papers), matrices)
    if networks and (calibrated := _calibrated(unseen, networks)):
        title = "Mat left out, then calibrated on its person's first takes"
        yield from _sections(title, calibrated, matrices)
    if papers:
        six = {
            (source, "13×15", method): score_paper(method, sets, by_people, source, six=True)
            for source in {frames.source for frames in sets}
            for method in papers
        }
        yield from _sections("Six classes, with stand-ins for empty and moving", six, matrices)


def _add(scores: Scores, network: Network, sets: Sequence[Frames]) -> None:
    for frames in sets:
        views = {view: flat_poses(frames, window) for view, window in VIEWS.items()}
        views["13×15, faulty"] = on_faulty_mat(views["13×15"])
        views |= {name: mat.read(views["whole"]) for name, mat in OTHER_MATS.items()}
        for view, shown in views.items():
            confusion = scores.setdefault((frames.source, view, "auto"), Confusion())
            confusion.add(shown.poses, network_answers(network, shown))


def _fold_scores(
    sets: Sequence[Frames], folds: Sequence[Fold], networks: Networks | None, papers: Sequence[str]
) -> Scores:
    scores: Scores = {}
    if networks:
        for fold in folds:
            progress(f"Network without {fold.name} ...")
            own: Scores = {}
            _add(own, networks.without(fold), fold.scored)
            for key, found in own.items():
                if key[1] in VIEWS:
                    said = f"{percent(found.accuracy)} of {found.frames} frames"
                    progress(f"  {key[0]}, {key[1]}: {said}")
                scores.setdefault(key, Confusion()).counts += found.counts
    for source in {frames.source for fold in folds for frames in fold.scored}:
        for method in papers:
            scores[source, "13×15", method] = score_paper(method, sets, folds, source)
    return scores


def _calibrated(folds: Sequence[Fold], networks: Networks) -> Scores:
    scores: Scores = {}
    for fold in folds:
        for frames in fold.scored:
            for view, window in VIEWS.items():
                shown = frames.through_window() if window else frames
                if found := score_calibrated(networks.without(fold), shown.only(shown.flat)):
                    key = frames.source, view, "auto"
                    scores.setdefault(key, Confusion()).counts += found.counts
    return scores


def _sections(title: str, scores: Scores, matrices: bool) -> Iterator[Section]:
    keys = sorted(scores, key=lambda key: (key[0], METHODS.index(key[2]), key[1]))
    rows = [
        [
            *key,
            str(found.frames),
            *map(percent, (found.accuracy, found.coverage, found.recall(Pose.PRONE))),
        ]
        for key in keys
        if key[1] not in OTHER_MATS
        for found in [scores[key]]
    ]
    headings = ["Set", "View", "Method", "Frames", "Right", "Answered", "Prone recall"]
    yield Section(title, markdown_table(headings, rows))
    if sources := sorted({source for source, view, _ in keys if view in OTHER_MATS}):
        yield Section(
            f"{title}: other mats of {ROWS}×{COLUMNS} cells", _other_mats(scores, sources)
        )
    for key in keys if matrices else ():
        yield Section(", ".join(key), scores[key].table())


def _other_mats(scores: Scores, sources: Sequence[str]) -> str:
    rows = [
        [name, *(_right_and_answered(scores[source, name, "auto"]) for source in sources)]
        for name in OTHER_MATS
    ]
    return markdown_table(["Right (answered)", *sources], rows)


def _right_and_answered(found: Confusion) -> str:
    return f"{percent(found.accuracy)} ({percent(found.coverage)})"
