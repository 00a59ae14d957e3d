"""The default classifier: a small convolutional network, run with NumPy."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from bed_common.mats import Mat
from bed_common.results import Pose
from bed_common.samples import Values
from bed_processing.posture.picture import pictures

LYING = (Pose.SUPINE, Pose.LEFT, Pose.RIGHT, Pose.PRONE)
# The last class is whatever is no lying body.
CLASSES = (*LYING, Pose.UNKNOWN)
# The class of a mirrored picture.
MIRRORED = np.array([0, 2, 1, 3, 4])
_BATCH = 64


def softmax(scores: Values) -> Values:
    """Turn each row of scores into probabilities."""
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


@dataclass(frozen=True, eq=False)
class Network:
    """`arrays` holds `strides`, `head`, `head_bias`, and each layer's `kernel<i>` and `bias<i>`.

    A kernel has the shape (side, side, inputs, outputs). `picture` is the version of the picture
    that the network takes, and 1 where it is absent.
    """

    arrays: Mapping[str, Values]

    @property
    def picture_version(self) -> int:
        return int(self.arrays.get("picture", 1))

    def features(self, images: Values) -> Values:
        """Return what the last layer decides by."""
        if len(images) > _BATCH:
            starts = range(0, len(images), _BATCH)
            return np.concatenate([self.features(images[at : at + _BATCH]) for at in starts])
        count, rows, columns, _ = images.shape
        layer = images.reshape(count, rows * columns, -1)
        for index, stride in enumerate(self.arrays["strides"].tolist()):
            kernel = self.arrays[f"kernel{index}"]
            patches, rows, columns = _patches(rows, columns, len(kernel), int(stride))
            padded = np.zeros((count, layer.shape[1] + 1, layer.shape[2]), layer.dtype)
            padded[:, :-1] = layer
            inputs = padded.take(patches, axis=1).reshape(count * rows * columns, -1)
            outputs = inputs @ kernel.reshape(-1, kernel.shape[-1])
            outputs += self.arrays[f"bias{index}"]
            layer = np.maximum(outputs, 0, out=outputs).reshape(count, rows * columns, -1)
        return np.asarray(layer.mean(axis=1))

    def probabilities(self, frames: Values, mat: Mat) -> Values:
        """Return one of each of `CLASSES` per frame, from the frame and its mirror image."""
        images = pictures(frames, mat, self.picture_version)
        features = self.features(np.concatenate([images, images[:, :, ::-1]]))
        scores = features @ self.arrays["head"] + self.arrays["head_bias"]
        return softmax((scores[: len(frames)] + scores[len(frames) :, MIRRORED]) / 2)


@cache
def _patches(rows: int, columns: int, side: int, stride: int) -> tuple[NDArray[np.intp], int, int]:
    """Return the cells of every square patch, where cell `rows * columns` is the zero padding."""
    cells = np.arange(rows * columns).reshape(rows, -1)
    cells = np.pad(cells, side // 2, constant_values=rows * columns)
    windows = np.lib.stride_tricks.sliding_window_view(cells, (side, side))[::stride, ::stride]
    return windows.ravel(), windows.shape[0], windows.shape[1]
