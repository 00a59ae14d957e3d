"""Sleep models as files of plain arrays."""

from dataclasses import asdict, fields
from functools import lru_cache
from pathlib import Path

import numpy as np

from bed_common.errors import InputError
from bed_processing.array_files import Arrays, read_archive, write_archive
from bed_processing.sleep import laurino
from bed_processing.sleep.auto import AutoModel
from bed_processing.sleep.context import input_count
from bed_processing.sleep.laurino import LaurinoModel
from bed_processing.sleep.network import CLASSES, Network

# The measures and inputs are part of the format: a change to them needs a new version.
FORMAT_VERSION = 1
SHIPPED = Path(__file__).parent / "models"
_NETWORKS = ("live", "hindsight")

SleepModel = AutoModel | LaurinoModel


def save_model(path: Path, model: SleepModel) -> None:
    arrays = asdict(model)
    if isinstance(model, AutoModel):
        for name in _NETWORKS:
            arrays |= {f"{name}_{key}": value for key, value in arrays.pop(name).items()}
    write_archive(path, "model", FORMAT_VERSION, {"method": model.method, **arrays})


def load_model(method: str, path: str = "") -> SleepModel:
    """Return the model in a file, or the shipped one. All beds share one copy."""
    file = Path(path).expanduser() if path else SHIPPED / f"{method}.npz"
    return _load(method, file, file.stat().st_mtime_ns if file.exists() else 0)


@lru_cache(maxsize=16)
def _load(method: str, path: Path, _changed_ns: int) -> SleepModel:
    arrays = read_archive(path, "model", FORMAT_VERSION)
    found = str(arrays.get("method"))
    if found != method:
        raise InputError(f"{path}: is a model for the sleep method {found}, not for {method}.")
    try:
        return _auto(arrays) if method == AutoModel.method else _laurino(arrays)
    except (KeyError, ValueError, IndexError, TypeError):
        raise InputError(f"{path}: the model's arrays are missing or do not fit.") from None


def _auto(arrays: Arrays) -> AutoModel:
    groups = tuple(str(group) for group in arrays["groups"])
    live, hindsight = (
        Network(*(arrays[f"{name}_{field.name}"].astype(np.float32) for field in fields(Network)))
        for name in _NETWORKS
    )
    # A trial run finds a misfit now, and not in the middle of a night.
    inputs = np.zeros((2, input_count(groups)), np.float32)
    for trial in (live.run(inputs, hindsight=False), hindsight.run(inputs, hindsight=True)):
        if trial.shape != (2, CLASSES) or not np.isfinite(trial).all():
            raise ValueError
    return AutoModel(groups, live, hindsight)


def _laurino(arrays: Arrays) -> LaurinoModel:
    model = LaurinoModel(*(arrays[field.name] for field in fields(LaurinoModel)))
    nodes = np.arange(len(model.children))[:, None]
    # Children that never point back cannot make a walk through a tree endless.
    if not (
        ((model.children >= nodes) & (model.children < len(nodes))).all()
        and model.votes.shape == (len(nodes), len(laurino.CLASSES))
        and model.feature.shape == model.threshold.shape == (len(nodes),)
        and np.isin(model.feature, range(len(laurino.FEATURES))).all()
        and model.learned.shape == (len(laurino.FEATURES),)
    ):
        raise ValueError
    model.probabilities(np.zeros((1, len(laurino.FEATURES)), np.float32))
    return model
