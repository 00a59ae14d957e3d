"""Scores the posture classifiers on people, and mats, that they did not learn from."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bed_common.results import Occupancy, Pose
from bed_processing.posture import carbonaro
from bed_processing.posture.model import PostureModel
from bed_processing.posture.network import Network
from bed_processing.posture.settings import PostureSettings
from bed_processing.presence.mat_occupancy import Judge
from bed_processing.presence.settings import CareSettings
from bed_research.posture.calibration import Take, calibrate
from bed_research.posture.carbonaro import fit
from bed_research.posture.datasets import LYING, Frames
from bed_research.posture.fitting import examples, six_classes
from bed_research.posture.folds import Fold
from bed_research.scoring.agreement import figure_text
from bed_research.scoring.confusion import ConfusionMatrix, recall

# As many as `smartbed calibrate` asks for.
CALIBRATION_TAKES = 3


class Confusion(ConfusionMatrix):
    classes = Pose
    frames = ConfusionMatrix.total

    def add(self, true: NDArray[np.int64], found: NDArray[np.int64]) -> None:
        self.count(true, found)

    def recall(self, pose: Pose) -> float:
        return recall(self.counts, pose)


def percent(share: float) -> str:
    return figure_text(100 * share, ".1f", "%")


def flat_poses(frames: Frames, window: bool) -> Frames:
    """Return the lying frames on a flat bed, whole or through the trunk mat's window."""
    frames = frames.through_window() if window else frames
    return frames.only(frames.flat).lying()


def on_faulty_mat(frames: Frames) -> Frames:
    """Give each frame its own uneven gains and offsets, dead lines, and dead and stuck cells."""
    rng, values = np.random.default_rng(0), frames.values
    count, rows, columns = values.shape
    if not count:
        return frames
    floor, peak = np.quantile(values, (0.1, 0.98))
    load = np.maximum(values - floor, 0) / max(peak - floor, 1e-20)
    values = load * rng.lognormal(0, 0.15, load.shape) + rng.normal(0.2, 0.02, load.shape)
    chance = rng.random(load.shape)
    values[chance < 0.05], values[chance > 0.99] = 0, 2
    values[np.arange(count), rng.integers(rows, size=count)] = 0
    values[np.arange(count), :, rng.integers(columns, size=count)] = 0
    return replace(frames, values=values.astype(np.float32))


def network_answers(network: Network, frames: Frames) -> NDArray[np.int64]:
    """Answer each frame alone, as the stages answer the first frame that they ever see."""
    return model_answers(PostureModel(network, {}, ""), frames)


def model_answers(model: PostureModel, frames: Frames) -> NDArray[np.int64]:
    """Do the same with a model that may be calibrated."""
    answers = np.full(len(frames.poses), Pose.UNKNOWN, dtype=np.int64)
    least, edge_m = PostureSettings().least_quality, CareSettings().edge_m
    for index, frame in enumerate(frames.values):
        state = Judge(frames.mat, edge_m).judge(frame, still=True).state
        if state is Occupancy.EMPTY:
            answers[index] = Pose.EMPTY
        elif state is Occupancy.IN_BED:
            pose, quality = model.classify(frame, frames.mat, "auto")
            answers[index] = pose if quality >= least else Pose.UNKNOWN
    return answers


def score_calibrated(network: Network, frames: Frames) -> Confusion | None:
    """Calibrate on one person's first takes of each pose, and score their other takes.

    None if the person lacks the empty bed or a posture.
    """
    takes = [
        Take(name, pose, frames.values[frames.takes == name])
        for pose in (Pose.EMPTY, *LYING)
        for name in np.unique(frames.takes[frames.poses == pose])[:CALIBRATION_TAKES].tolist()
    ]
    if len({take.pose for take in takes}) <= len(LYING):
        return None
    model = calibrate(PostureModel(network, {}, ""), takes, frames.mat)
    rest = frames.only(~np.isin(frames.takes, [take.name for take in takes])).lying()
    confusion = Confusion()
    confusion.add(rest.poses, model_answers(model, rest))
    return confusion


def score_paper(
    method: str, sets: Sequence[Frames], folds: Sequence[Fold], source: str, six: bool = False
) -> Confusion:
    """Score one of the papers' classifiers on a set, through the window.

    It learns from the set's other people, as in the papers, or else from the other sets. With
    `six` it must also tell the stand-ins for an empty bed and for movement.
    """

    def shown(frames: Frames) -> Frames:
        lying = flat_poses(frames, window=True)
        return six_classes(lying) if six else lying

    confusion = Confusion()
    for fold in folds:
        scored = [shown(frames) for frames in fold.scored if frames.source == source]
        scored = [frames for frames in scored if len(frames.poses)]
        others = fold.training(sets)
        training = [shown(frames) for frames in others if frames.source == source]
        training = training or [shown(frames) for frames in others]
        if not scored or len({pose for each in training for pose in each.poses} & {*LYING}) < 3:
            continue
        classifier = fit(method, *examples(training))
        for frames in scored:
            found, _ = classifier.predict(carbonaro.nine_means(frames.values, frames.mat))
            confusion.add(frames.poses, found)
    return confusion
