"""Fits a whole posture model to labelled frames."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bed_common.errors import InputError
from bed_common.results import Pose
from bed_common.samples import Values
from bed_processing.posture import carbonaro
from bed_processing.posture.model import PostureModel
from bed_processing.posture.settings import PAPER_METHODS
from bed_research.posture.carbonaro import fit
from bed_research.posture.datasets import LYING, Frames, permissive
from bed_research.posture.training import train_network

# Of 120 pictures each: about four minutes on one core. A fold of the evaluation gets fewer, since
# there are five; its figures err on the low side for that.
STEPS, FOLD_STEPS = 4000, 1200
# Bounds the size of the classifiers that keep their examples.
EXAMPLES_PER_CLASS = 400
NON_COMMERCIAL = "CC BY-NC-SA 4.0: non-commercial, since it learned from HLPPDat"
OF_THE_DATA = "The terms of its training data apply; HLPPDat is not among them"


def fit_model(sets: Sequence[Frames], simulated: Frames, steps: int = STEPS) -> PostureModel:
    """Fit the network and the papers' five classifiers."""
    if not any(len(frames.lying().poses) for frames in sets):
        raise InputError("the training data hold no frame of a lying person")
    network = train_network([*sets, simulated], steps)
    few = simulated.only(np.arange(len(simulated.poses)) < EXAMPLES_PER_CLASS)
    windows = [six_classes(frames.only(frames.flat).through_window()) for frames in (*sets, few)]
    licence = OF_THE_DATA if len(permissive(sets)) == len(sets) else NON_COMMERCIAL
    return PostureModel(network, fit_classifiers(windows), licence)


def fit_classifiers(sets: Sequence[Frames]) -> dict[str, carbonaro.Classifier]:
    """Fit each of the papers' classifiers to the frames as they are."""
    features, poses = examples(sets)
    return {method: fit(method, features, poses) for method in PAPER_METHODS}


def examples(sets: Sequence[Frames]) -> tuple[Values, carbonaro.Labels]:
    """Return the papers' features and the poses, of a bounded number of frames per pose."""
    sets = [frames for frames in sets if len(frames.poses)]
    features = np.concatenate([carbonaro.nine_means(each.values, each.mat) for each in sets])
    poses = np.concatenate([frames.poses for frames in sets])
    order = np.random.default_rng(0).permutation(len(poses))
    chosen = np.concatenate(
        [order[poses[order] == pose][:EXAMPLES_PER_CLASS] for pose in np.unique(poses)]
    )
    return features[chosen], poses[chosen]


def six_classes(frames: Frames) -> Frames:
    """Add stand-ins for the papers' two other classes, where the frames lack them.

    A moving frame is a blend of two of the person's postures, and an empty one is noise.
    """
    rng, lying = np.random.default_rng(0), frames.lying()
    count = len(lying.poses) // len(LYING)
    if not count:
        return frames
    added: dict[Pose, Values] = {}
    if Pose.EMPTY not in frames.poses:
        added[Pose.EMPTY] = rng.standard_normal((count, *frames.values.shape[1:]), np.float32)
    if Pose.MOVING not in frames.poses:
        first, second = rng.integers(len(lying.poses), size=(2, 4 * count))
        differ = np.flatnonzero(lying.poses[first] != lying.poses[second])[:count]
        way = rng.uniform(0.35, 0.65, (len(differ), 1, 1)).astype(np.float32)
        before, after = lying.values[first[differ]], lying.values[second[differ]]
        added[Pose.MOVING] = before + way * (after - before)
    poses = np.array([pose for pose, values in added.items() for _ in values], dtype=np.int64)
    return replace(
        frames,
        values=np.concatenate([frames.values, *added.values()]),
        poses=np.concatenate([frames.poses, poses]),
        flat=np.concatenate([frames.flat, np.ones(len(poses), bool)]),
        takes=np.concatenate([frames.takes, np.full(len(poses), "stand-in")]),
    )
