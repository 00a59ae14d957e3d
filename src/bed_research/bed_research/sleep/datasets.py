"""The public recordings with scored sleep, as the blocks that `smartbed analyze` would read."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bed_common.errors import InputError
from bed_common.results import Depth, Hypnogram, Sleep
from bed_common.samples import Block, GivenBeats, GivenHeartRate, Times
from bed_processing.array_files import read_arrays
from bed_processing.pipeline import run_stages
from bed_processing.sleep.epochs import EpochTable, ScoredEpochs
from bed_processing.stages import STAGES, stage_builder

CREDITS = {
    "sleep_accel": "Walch et al. 2019, PhysioNet; ODC-By 1.0",
    "slpdb": "MIT-BIH Polysomnographic Database, Ichimaru and Moody 1999, PhysioNet; ODC-By 1.0",
    "cgmh": "Chang Gung Memorial Hospital; Chung, Hu, Lo and Wu 2021; no licence is known",
}
# Models are scored on these sets, and not fitted to them.
UNLICENSED = frozenset({"cgmh"})
_DEPTHS = {"N1": Depth.N1, "N2": Depth.N2, "N3": Depth.N3, "N4": Depth.N3}
_STAGES = {"W": Sleep.WAKE, "R": Sleep.REM} | dict.fromkeys(_DEPTHS, Sleep.NREM)


@dataclass(frozen=True)
class Source:
    """A recording of the set `name`, with the block that it came from if it has one."""

    name: str
    scored: ScoredEpochs
    block: Block | None = None


def load_sources(data: Path, without: Collection[str] = ()) -> list[Source]:
    """Read `data/sleep/<set>/*.npz`, through the stages that run before sleep."""
    paths = sorted(data.glob("sleep/*/*.npz"))
    return [load_source(path) for path in paths if path.parent.name not in without]


def load_source(path: Path) -> Source:
    arrays = read_arrays(path, "a scored recording")
    block: Block
    try:
        subject = f"{path.parent.name}/{arrays['subject']}"
        stages = np.array([_STAGES.get(str(name), 0) for name in arrays["stage"]], np.uint8)
        depths = np.array([_DEPTHS.get(str(name), 0) for name in arrays["stage"]], np.uint8)
        if "beat_times_s" in arrays:
            times_s, _ = _times(arrays["beat_times_s"])
            block = GivenBeats(times_s, np.ones(len(times_s), np.float32), 1.0)
        else:
            times_s, firsts = _times(arrays["hr_time_s"])
            block = GivenHeartRate(times_s, arrays["hr_bpm"][firsts].astype(np.float32), 0.2)
    except KeyError as error:
        raise InputError(f"{path}: lacks the array {error}.") from None
    except (TypeError, ValueError, IndexError):
        raise InputError(f"{path}: its stages, times and rates do not fit each other.") from None
    table = EpochTable()
    for result in run_stages(stage_builder(only=STAGES["sleep"]), [block]):
        table.add(result)
    hypnogram = Hypnogram(time_s=0.0, stages=stages, qualities=np.ones(len(stages), np.float32))
    return Source(path.parent.name, table.scored(hypnogram, subject, depths), block)


def _times(stored: NDArray[Any]) -> tuple[Times, NDArray[np.intp]]:
    """Return the known times in order and without repeats, and where each was stored."""
    times_s, firsts = np.unique(stored.astype(np.float64), return_index=True)
    return times_s[np.isfinite(times_s)], firsts[np.isfinite(times_s)]


def people(sources: Iterable[Source]) -> list[str]:
    return sorted({source.scored.subject for source in sources})
