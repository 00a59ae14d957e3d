"""Labelled pressure frames on disk, and the same frames as another mat would see them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.mats import PROFILES, Mat
from bed_common.results import Pose
from bed_common.samples import Values
from bed_processing.array_files import read_arrays
from bed_processing.posture.carbonaro import USUAL_WINDOW_TOP_M
from bed_processing.posture.network import LYING as LYING
from bed_processing.presence.grid import overlaps

SIMULATED = "virtual"
NON_COMMERCIAL_SETS = ("hlppdat",)
# Where a trunk mat begins, in m from the head end, as the data's own notes give it.
WINDOW_TOP_M = {"hlppdat": 0.25, "pmat_i": 0.15}
_LABELS = {pose.label: pose for pose in (Pose.EMPTY, *LYING, Pose.MOVING)}


@dataclass(frozen=True, eq=False)
class Frames:
    """One person's frames on one mat. `source` names the set, and so the mat."""

    source: str
    person: str
    mat: Mat
    values: Values
    poses: NDArray[np.int64]
    # False on wedges or a raised backrest.
    flat: NDArray[np.bool_]
    # Frames of one take show one pose, held.
    takes: NDArray[np.str_]

    @property
    def trunk_top_m(self) -> float:
        """Return where on this mat the trunk mat would begin."""
        spare_m = self.mat.length_m - PROFILES["pisa"].length_m
        return min(WINDOW_TOP_M.get(self.source, USUAL_WINDOW_TOP_M), max(spare_m, spare_m / 2))

    def only(self, chosen: NDArray[np.bool_]) -> "Frames":
        return replace(
            self,
            values=self.values[chosen],
            poses=self.poses[chosen],
            flat=self.flat[chosen],
            takes=self.takes[chosen],
        )

    def lying(self) -> "Frames":
        return self.only(np.isin(self.poses, LYING))

    def through_window(self) -> "Frames":
        """Return what the 13 × 15 trunk mat would read; beyond this mat it is unloaded."""
        pisa, mat = PROFILES["pisa"], self.mat
        top_m, left_m = self.trunk_top_m, (mat.width_m - pisa.width_m) / 2
        along = overlaps(mat.rows, mat.length_m, top_m, pisa.length_m / pisa.rows, pisa.rows)
        across = overlaps(
            mat.columns, mat.width_m, left_m, pisa.width_m / pisa.columns, pisa.columns
        )
        floor = np.float32(np.nanquantile(self.values, 0.1))
        values = along @ (np.nan_to_num(self.values - floor)) @ across.T + floor
        return replace(self, mat=replace(pisa, full_scale=np.nan), values=values)


def read_sets(folder: Path) -> list[Frames]:
    """Read `<folder>[/posture]/<set>/*.npz`.

    A file holds `frames` (n, rows, columns), `label`, `subject` and `size_m`, and may hold
    `recording` and `flat`. Files of one set named `<mat>_<person>.npz` are told apart by mat.
    """
    root = folder / "posture" if (folder / "posture").is_dir() else folder
    paths = sorted(root.glob("*/*.npz")) or sorted(root.glob("*.npz"))
    if not paths:
        raise InputError(f"{folder} holds no posture recordings (posture/<set>/*.npz)")
    return [_read(path) for path in paths]


def permissive(sets: Iterable[Frames]) -> list[Frames]:
    """Leave out the data that may not be used commercially."""
    return [frames for frames in sets if not frames.source.startswith(NON_COMMERCIAL_SETS)]


def _read(path: Path) -> Frames:
    arrays = read_arrays(path, "a file of posture frames")
    try:
        values = arrays["frames"].astype(np.float32)
        labels = [str(label) for label in arrays["label"]]
        length_m, width_m = (float(side) for side in arrays["size_m"])
        subject = str(arrays["subject"])
    except KeyError as error:
        raise InputError(f"{path} lacks the array {error}") from None
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is not a file of posture frames: {error}") from None
    flat = arrays.get("flat", np.ones(len(labels))).astype(bool)
    takes = arrays.get("recording", np.arange(len(labels))).astype(str)
    if values.ndim != 3 or not values.size or not len(values) == len(labels) == flat.size:
        raise InputError(f"{path} must hold frames of shape (n, rows, columns) and n labels")
    if takes.shape != (len(labels),):
        raise InputError(f"{path}: recording must hold one name for each frame")
    if not (0 < length_m < 5 and 0 < width_m < 5):
        raise InputError(f"{path}: size_m must be the mat's length and width in metres")
    if strange := sorted(set(labels) - set(_LABELS)):
        raise InputError(f"{path}: the label {strange[0]!r} is not one of {', '.join(_LABELS)}")
    part, _, _ = path.stem.rpartition("_")
    return Frames(
        source=f"{path.parent.name}_{part}" if part else path.parent.name,
        person=f"{path.parent.name}/{subject}",
        mat=Mat("custom", values.shape[1], values.shape[2], length_m, width_m, 1.0),
        values=values,
        poses=np.array([_LABELS[label] for label in labels], dtype=np.int64),
        flat=flat,
        takes=takes,
    )


def simulated_frames(
    imprint: Callable[[str, Mat, np.random.Generator], Values], count: int = 3000
) -> Frames:
    """Collect imprints from a simulator, which takes a posture's label, a mat and chance."""
    rng, mat = np.random.default_rng(0), Mat("custom", 48, 24, 1.92, 0.96, 1.0)
    poses = [LYING[index % len(LYING)] for index in range(count)]
    return Frames(
        source=SIMULATED,
        person=SIMULATED,
        mat=mat,
        values=np.stack([imprint(pose.label, mat, rng) for pose in poses]),
        poses=np.array(poses, dtype=np.int64),
        flat=np.ones(count, dtype=bool),
        takes=np.arange(count).astype(str),
    )
