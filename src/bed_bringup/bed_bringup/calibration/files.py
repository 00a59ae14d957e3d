"""Takes that were recorded before, a file each."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bed_common.errors import InputError
from bed_common.mats import Mat
from bed_common.results import Pose
from bed_common.samples import Pressure, Values
from bed_common.settings import suggest
from bed_recording.inputs import InputOptions, open_input
from bed_research.posture.calibration import Take
from bed_research.posture.datasets import LYING

POSES = {pose.label: pose for pose in (Pose.EMPTY, *LYING)}
# A longer file is thinned to at most this many frames, evenly spaced.
MOST_FRAMES = 512


def file_takes(
    assignments: Sequence[str], options: InputOptions, bed: str = ""
) -> tuple[list[Take], Mat]:
    """Read each `POSE=FILE`. `bed` chooses in a bag that holds several."""
    takes, mats = [], []
    for assignment in assignments:
        label, _, name = assignment.partition("=")
        if label not in POSES or not name:
            hint = suggest(label, POSES) if name else "write POSE=FILE"
            raise InputError(f"--take {assignment} names no take; {hint}")
        frames, mat = _read(Path(name).expanduser(), options, bed)
        mats.append(mat)
        if frames.shape[1:] != (mats[0].rows, mats[0].columns):
            raise InputError(f"{name} is from a mat of other rows and columns than the first take")
        takes.append(Take(f"{name} ({label})", POSES[label], frames))
    return takes, mats[0]


def _read(path: Path, options: InputOptions, bed: str) -> tuple[Values, Mat]:
    beds = [each for each in open_input(path, options) if not (bed and each.bed not in ("", bed))]
    if len(beds) > 1:
        raise InputError(f"{path} holds {len(beds)} beds; choose one with --bed")
    kept: list[Values] = []
    mat, step, count = None, 1, 0
    for block in beds[0].blocks() if beds else ():
        if isinstance(block, Pressure):
            if kept and block.values.shape[1:] != kept[0].shape:
                raise InputError(f"{path}: the mat's rows and columns change within the file")
            kept += list(block.masked().values[-count % step :: step].copy())
            mat, count = block.mat, count + len(block)
            while len(kept) > MOST_FRAMES:
                kept, step = kept[::2], 2 * step
    if mat is None or not kept:
        raise InputError(f"{path} holds no pressure frames{f' of {bed}' if bed else ''}")
    return np.stack(kept), mat
