"""Leads a person through the empty bed and the four postures."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing

import numpy as np

from bed_common.errors import InputError, refusing
from bed_common.mats import Mat
from bed_common.results import Pose
from bed_common.samples import Pressure, Values
from bed_processing.presence.grid import distance, typical_frame
from bed_research.posture.calibration import Take

Source = Callable[[], Generator[Pressure, None, None]]

INSTRUCTIONS = {
    Pose.EMPTY: "Leave the bed empty, with its usual bedding",
    Pose.SUPINE: "Lie on your back",
    Pose.LEFT: "Lie on your left side",
    Pose.PRONE: "Lie on your front",
    Pose.RIGHT: "Lie on your right side",
}
# One for each round, so that the takes differ as nights do.
MANNERS = (
    "as you usually do",
    "with your arms and legs placed differently",
    "a little further to one side",
)
# The two halves of a take differ by less than this share of the load when the person is still.
STILL_SHARE = 0.12
# A take is given up after this many times its length.
ATTEMPTS = 12


def guided_takes(
    source: Source, rounds: int, hold_s: float, pause_s: float | None
) -> tuple[list[Take], Mat]:
    """Ask for each take and record it. Without `pause_s`, Enter starts a take."""
    with closing(source()) as blocks:
        mat = next(blocks).mat
    steps = list(_steps(rounds))
    takes: list[Take] = []
    for number, (pose, text) in enumerate(steps, 1):
        _ask(f"Step {number} of {len(steps)}. {text}.", pause_s)
        name = f"step {number} ({pose.label})"
        tare = typical_frame(takes[0].frames) if takes else None
        with closing(source()) as blocks:
            takes.append(Take(name, pose, _held(blocks, mat, hold_s, tare, name)))
        print("  Recorded.", flush=True)
    return takes, mat


def _steps(rounds: int) -> Iterator[tuple[Pose, str]]:
    (empty, text), *lying = INSTRUCTIONS.items()
    yield empty, text
    for index in range(rounds):
        for pose, text in lying:
            yield pose, f"{text}, {MANNERS[index % len(MANNERS)]}"


def _ask(text: str, pause_s: float | None) -> None:
    if pause_s is not None:
        print(f"\a{text} Keep still from {pause_s:g} s on.", flush=True)
        time.sleep(pause_s)
        return
    with refusing("the input ended before the last step; --pause needs no keys", EOFError):
        input(f"{text} Press Enter, and keep still. ")


def _held(
    blocks: Iterator[Pressure], mat: Mat, hold_s: float, tare: Values | None, name: str
) -> Values:
    """Return the first `hold_s` seconds of frames without movement."""
    count = max(2, round(hold_s * mat.rate_hz))
    window: deque[Values] = deque(maxlen=count)
    seen = 0
    while seen < ATTEMPTS * count:
        block = next(blocks).masked()
        if block.values.shape[1:] != (mat.rows, mat.columns):
            raise InputError(f"{name}: the mat's rows and columns have changed")
        window.extend(block.values)
        seen += len(block)
        if len(window) == count and (tare is None or _still(np.stack(window), tare)):
            return np.stack(window)
    raise InputError(f"{name}: the person did not keep still for {hold_s:g} s")


def _still(frames: Values, tare: Values) -> bool:
    early, late = (half.mean(axis=0) for half in np.array_split(frames, 2))
    # Neighbouring frames differ by the mat's noise, which a bed that is still empty has too.
    noise = distance(frames[::2].mean(axis=0), frames[1::2].mean(axis=0))
    return distance(early, late) <= 1.5 * noise + STILL_SHARE * distance(late, tare)
