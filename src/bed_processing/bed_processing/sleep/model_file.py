"""Sleep models as files of plain arrays."""

from dataclasses import asdict, fields
from functools import lru_cache
from pathlib import Path

import numpy as np

from bed_common.errors import InputError
from bed_common.samples import Values
from bed_processing.array_files import Arrays, read_archive, write_archive
from bed_processing.sleep import laurino
from bed_processing.sleep.auto import AutoModel
from bed_processing.sleep.context import Context
from bed_processing.sleep.ensemble import NETWORKS, Ensemble, network_inputs
from bed_processing.sleep.laurino import LaurinoModel
from bed_processing.sleep.measures import COLUMN
from bed_processing.sleep.network import CLASSES, Network

# The measures and inputs are part of the format: a change to them needs a new version.
# Format 2 has an ensemble for hindsight. A model that format 1 can hold is still written in it.
FORMAT_VERSION = 2
SHIPPED = Path(__file__).parent / "models"

SleepModel = AutoModel | LaurinoModel


def format_of(model: SleepModel) -> int:
    return 2 if isinstance(model, AutoModel) and isinstance(model.hindsight, Ensemble) else 1


def save_model(path: Path, model: SleepModel) -> None:
    if isinstance(model, AutoModel):
        later = model.hindsight
        networks = later.networks if isinstance(later, Ensemble) else {"hindsight": later}
        arrays = {"groups": model.groups}
        for name, network in {"live": model.live, **networks}.items():
            arrays |= {f"{name}_{key}": value for key, value in asdict(network).items()}
    else:
        arrays = asdict(model)
    write_archive(path, "model", format_of(model), {"method": model.method, **arrays})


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
    def network(name: str) -> Network:
        return Network(*(arrays[f"{name}_{it.name}"].astype(np.float32) for it in fields(Network)))

    def check(network: Network, inputs: Values, classes: int, *, hindsight: bool) -> None:
        # A trial run finds a misfit now, and not in the middle of a night.
        trial = network.run(inputs, hindsight=hindsight)
        if trial.shape != (len(inputs), classes) or not np.isfinite(trial).all():
            raise ValueError

    groups, live = tuple(str(group) for group in arrays["groups"]), network("live")
    context = Context(np.zeros((2, len(COLUMN)), np.float32), 0, 0, hindsight=True)
    check(live, context.inputs(groups), CLASSES, hindsight=False)
    if int(arrays["format_version"]) == 1:
        check(network("hindsight"), context.inputs(groups), CLASSES, hindsight=True)
        return AutoModel(groups, live, network("hindsight"))
    names = [name for name in NETWORKS if f"{name}_first" in arrays]
    ensemble = Ensemble({name: network(name) for name in names})
    if ensemble.classes not in (CLASSES, CLASSES + 1):
        raise ValueError
    for name, inputs in network_inputs(context, groups, names).items():
        check(ensemble.networks[name], inputs, ensemble.classes, hindsight=True)
    return AutoModel(groups, live, ensemble)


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
