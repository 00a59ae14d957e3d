"""A posture model and its file: the network, the papers' classifiers, and any calibration."""

import os
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from bed_common.errors import InputError
from bed_common.mats import PROFILES, Mat
from bed_common.results import Pose
from bed_common.samples import Values
from bed_common.settings import suggest
from bed_processing.array_files import Arrays, read_arrays, write_arrays
from bed_processing.posture.carbonaro import Classifier, nine_means
from bed_processing.posture.network import CLASSES, Network
from bed_processing.posture.picture import PICTURE_VERSION
from bed_processing.posture.settings import PAPER_METHODS, SHIPPED_MODELS
from bed_processing.presence.grid import mended, without_dead_cells

# Version 2 names the network's picture. A model with the first picture is still version 1.
FORMAT_VERSION = 2
MODELS = Path(__file__).parent / "models"


@dataclass(frozen=True, eq=False)
class PostureModel:
    network: Network
    classifiers: Mapping[str, Classifier]
    # The terms that the training data put on the model.
    licence: str
    # From calibration: the empty bed's frame, and whether the mat is wired left for right.
    tare: Values | None = None
    mirrored: bool = False

    def fits(self, mat: Mat) -> bool:
        """Tell whether the model is for any mat, or was calibrated on one like this."""
        return self.tare is None or self.tare.shape == (mat.rows, mat.columns)

    def cleaned(self, frame: Values) -> Values | None:
        """Return the frame as the classifiers take it; None if too much of it is unknown."""
        frame = without_dead_cells(frame)
        whole = mended(frame if self.tare is None else frame - self.tare)
        return whole[:, ::-1] if whole is not None and self.mirrored else whole

    def classify(self, frame: Values, mat: Mat, method: str) -> tuple[Pose, float]:
        """Return the likeliest posture of a lying person, and the trust in it."""
        whole = self.cleaned(frame)
        if whole is None:
            return Pose.UNKNOWN, 0.0
        if method in self.classifiers:
            means = nine_means(whole[None], mat)
            poses, shares = self.classifiers[method].predict(means, lying=True)
            return Pose(int(poses[0])), float(shares[0])
        probabilities = self.network.probabilities(whole[None], mat)[0]
        return CLASSES[int(probabilities.argmax())], float(probabilities.max())

    def save(self, path: Path) -> None:
        arrays: Arrays = {
            "posture_model_version": np.array(min(self.network.picture_version, FORMAT_VERSION)),
            "licence": np.array(self.licence),
            "mirrored": np.array(self.mirrored),
        }
        if self.tare is not None:
            arrays["tare"] = self.tare
        for name, values in self.network.arrays.items():
            arrays[f"network.{name}"] = values.astype(
                np.float16 if "kernel" in name else np.float32
            )
        for method, classifier in self.classifiers.items():
            arrays.update({f"{method}.{name}": part for name, part in classifier.arrays.items()})
        write_arrays(path, arrays)


def check_model_path(path: Path) -> None:
    """Refuse, before any work is done, a path where a model would replace something else."""
    if path.suffix != ".npz" or path.is_dir():
        raise InputError(f"{path} cannot hold a model; name a file that ends in .npz")
    if not path.exists():
        nearest = next(folder for folder in path.absolute().parents if folder.exists())
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise InputError(f"cannot write {path}: {nearest} is no folder that may be written")
        return
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        if "posture_model_version.npy" in archive.namelist():
            return
    raise InputError(f"{path} exists and is not a posture model; name another file")


def load_model(name: str) -> PostureModel:
    """Return a shipped model by its name, or the one at a path. Beds share one copy."""
    path = MODELS / f"{name}.npz" if name in SHIPPED_MODELS else Path(name).expanduser()
    if not path.is_file():
        raise InputError(
            f"the posture model {name!r} is no file and no shipped model; "
            f"{suggest(name, SHIPPED_MODELS)}"
        )
    return _load(path.resolve(), path.stat().st_mtime_ns)


@lru_cache(maxsize=128)
def _load(path: Path, _changed_ns: int) -> PostureModel:
    arrays = read_arrays(path, "a posture model")
    try:
        model = _assembled(arrays, path)
        _try_out(model)
    except InputError:
        raise
    except (LookupError, ValueError, TypeError, AttributeError):
        raise InputError(f"{path} is not a posture model, or is damaged") from None
    return model


def _assembled(arrays: Arrays, path: Path) -> PostureModel:
    if (version := int(arrays["posture_model_version"])) > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, which needs a newer smartbed")

    def part(prefix: str) -> Arrays:
        return {
            name.removeprefix(f"{prefix}."): values
            for name, values in arrays.items()
            if name.startswith(f"{prefix}.")
        }

    network = Network({key: part.astype(np.float32) for key, part in part("network").items()})
    if version > 1 and not 1 < network.picture_version <= PICTURE_VERSION:
        raise InputError(f"{path} names no known picture: it is damaged, or needs a newer smartbed")
    return PostureModel(
        network=network,
        classifiers={method: Classifier(method, part(method)) for method in PAPER_METHODS},
        licence=str(arrays["licence"]),
        tare=arrays.get("tare"),
        mirrored=bool(arrays["mirrored"]),
    )


def _try_out(model: PostureModel) -> None:
    """Run every classifier once, so that a damaged file fails now and not in the night."""
    mat = PROFILES["pisa"]
    shape = (mat.rows, mat.columns) if model.tare is None else model.tare.shape
    frame = np.eye(*shape, dtype=np.float32)
    for method in ("auto", *PAPER_METHODS):
        if not np.isfinite(model.classify(frame, mat, method)[1]):
            raise ValueError(method)
