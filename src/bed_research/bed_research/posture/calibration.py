"""Fits a posture model to one mat, from the empty bed and a few takes of each posture.

Only the network's last layer is fitted again, and it is held near the shipped one, so that what
the network knows of other people survives a calibration by one. NumPy and SciPy do it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.mats import Mat
from bed_common.results import Pose
from bed_common.samples import Values
from bed_processing.posture.model import PostureModel
from bed_processing.posture.network import CLASSES, MIRRORED, Network, softmax
from bed_processing.posture.picture import pictures
from bed_processing.presence.grid import mended, typical_frame
from bed_processing.presence.imprint import measure
from bed_processing.presence.mat_occupancy import shows_body
from bed_research.posture.augment import Augmenter, canvases
from bed_research.posture.datasets import LYING, Frames
from bed_research.posture.fitting import fit_classifiers, six_classes

# Variations of each posture's takes, as other bodies would leave them, and of things.
VARIATIONS, THINGS = 120, 30
# How firmly the last layer is held near the shipped one, against the mean cross-entropy.
HOLD = 0.02
# The papers' classifiers learn from this many frames of a take at most.
FRAMES_PER_TAKE = 12
# A take that adds less than this share of the heaviest take's load to the empty bed is no person.
LEAST_LOAD_SHARE = 0.15
# Takes of two postures are never this alike.
SAME_IMPRINT = 0.995
# The mat counts as mirrored when the side takes are this sure to show the other side.
MIRRORED_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Take:
    """Frames of one pose, held. `name` says in an error which take is meant."""

    name: str
    pose: Pose
    frames: Values


def calibrate(base: PostureModel, takes: Sequence[Take], mat: Mat) -> PostureModel:
    """Return `base` fitted to the mat; `InputError` if the takes cannot be what they claim."""
    if missing := {Pose.EMPTY, *LYING} - {take.pose for take in takes}:
        raise InputError(f"calibration needs a take of {min(missing).label} as well")
    empty = [take for take in takes if take.pose is Pose.EMPTY]
    lying = [take for take in takes if take.pose is not Pose.EMPTY]
    tare = typical_frame(np.concatenate([take.frames for take in empty]))
    model = replace(base, tare=tare, mirrored=False)
    _check(empty, lying, model, mat)
    model = replace(model, mirrored=_mirrored(base.network, _typical(lying, model, mat)))
    network = _refitted(base.network, _typical(lying, model, mat))
    spaced = [replace(take, frames=_spaced(take.frames)) for take in takes]
    classifiers = fit_classifiers([six_classes(_frames(spaced, model, mat))])
    return replace(model, network=network, classifiers=classifiers)


def recognised(model: PostureModel, takes: Sequence[Take], mat: Mat) -> int:
    """Count the takes whose posture the model's network finds the likeliest."""
    return sum(
        model.classify(typical_frame(take.frames), mat, "auto")[0] is take.pose for take in takes
    )


def _spaced(frames: Values) -> Values:
    return frames[np.linspace(0, len(frames) - 1, FRAMES_PER_TAKE).astype(int)]


def _typical(takes: Sequence[Take], model: PostureModel, mat: Mat) -> Frames:
    middles = [replace(take, frames=typical_frame(take.frames)[None]) for take in takes]
    return _frames(middles, model, mat)


def _frames(takes: Sequence[Take], model: PostureModel, mat: Mat) -> Frames:
    """Return the takes as the classifiers will see them."""
    seen = [
        (take, whole)
        for take in takes
        for frame in take.frames
        if (whole := model.cleaned(frame)) is not None
    ]
    return Frames(
        source="calibration",
        person="calibration",
        mat=mat,
        values=np.stack([whole for _, whole in seen]),
        poses=np.array([take.pose for take, _ in seen], dtype=np.int64),
        flat=np.ones(len(seen), dtype=bool),
        takes=np.array([take.name for take, _ in seen]),
    )


def _check(empty: Sequence[Take], lying: Sequence[Take], model: PostureModel, mat: Mat) -> None:
    for take in (*empty, *lying):
        if model.cleaned(typical_frame(take.frames)) is None:
            raise InputError(f"{take.name}: most of the mat's cells give no reading")
    added = _typical(lying, model, mat).values.reshape(len(lying), -1).clip(0)
    sums, norms = added.sum(axis=1), np.linalg.norm(added, axis=1)
    for index, take in enumerate(lying):
        imprint = measure(added[index].reshape(mat.rows, mat.columns), mat)
        if sums[index] <= LEAST_LOAD_SHARE * sums.max() or imprint.is_noise:
            _refuse_occupied(empty, mat)
            raise InputError(f"{take.name}: the mat reads hardly more than when it was empty")
    for index, take in enumerate(lying):
        for before, other in enumerate(lying[:index]):
            alike = added[index] @ added[before] > SAME_IMPRINT * norms[index] * norms[before]
            if alike and other.pose is not take.pose:
                raise InputError(f"{take.name}: the imprint is the same as in {other.name}")


def _refuse_occupied(empty: Sequence[Take], mat: Mat) -> None:
    for take in empty:
        whole = mended(typical_frame(take.frames))
        if whole is not None and shows_body(measure(whole, mat), mat):
            raise InputError(f"{take.name}: someone seems to lie on the bed")


def _mirrored(network: Network, frames: Frames) -> bool:
    sides = frames.only(np.isin(frames.poses, (Pose.LEFT, Pose.RIGHT)))
    chances, labels = network.probabilities(sides.values, sides.mat), _labels(sides)
    own, other = (chances[np.arange(len(labels)), of].sum() for of in (labels, MIRRORED[labels]))
    return bool(other > MIRRORED_SHARE * (own + other))


def _labels(frames: Frames) -> NDArray[np.int64]:
    return np.array([CLASSES.index(Pose(pose)) for pose in frames.poses], dtype=np.int64)


def _refitted(network: Network, frames: Frames) -> Network:
    from scipy.optimize import minimize

    features, labels = _examples(network, frames)
    features = np.column_stack([features, np.ones(len(features))])
    shipped = np.vstack([network.arrays["head"], network.arrays["head_bias"]])
    wanted = np.eye(len(CLASSES))[labels]

    def cost(flat: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        change = flat.reshape(shipped.shape)
        chances = softmax(np.asarray(features @ (shipped + change)))
        loss = -(wanted * np.log(chances + 1e-30)).sum() / len(labels) + HOLD * (flat @ flat) / 2
        slope = features.T @ (chances - wanted) / len(labels) + HOLD * change
        return float(loss), slope.ravel()

    found = minimize(cost, np.zeros(shipped.size), jac=True, method="L-BFGS-B").x
    head = (shipped + found.reshape(shipped.shape)).astype(np.float32)
    return Network({**network.arrays, "head": head[:-1], "head_bias": head[-1]})


def _examples(network: Network, frames: Frames) -> tuple[Values, NDArray[np.int64]]:
    """Return the features and classes of the takes, their variations, and all mirror images."""
    augmenter, own = Augmenter(np.random.default_rng(0)), _labels(frames)
    chosen = np.concatenate(
        [np.resize(np.flatnonzero(own == label), VARIATIONS) for label in np.unique(own)]
    )
    drawn = np.concatenate([canvases(frames)[chosen], augmenter.things(THINGS)])
    varied = augmenter.other_bodies(drawn, frames.mat, frames.trunk_top_m)
    # The takes as they are weigh a quarter as much as their variations.
    plain = np.concatenate([part[: VARIATIONS // 4] for part in chosen.reshape(-1, VARIATIONS)])
    images = pictures(
        np.concatenate([varied, frames.values[plain]]), frames.mat, network.picture_version
    )
    labels = np.concatenate([own[chosen], np.full(THINGS, len(CLASSES) - 1), own[plain]])
    features = network.features(np.concatenate([images, images[:, :, ::-1]]))
    return features, np.concatenate([labels, MIRRORED[labels]])
