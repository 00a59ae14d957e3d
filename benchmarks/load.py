"""The bytes of a ward's devices, prepared ahead of time and played into pseudo-terminals."""

import random
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bed_bringup.demo import KINDS
from bed_common.samples import Block, Pressure
from bed_drivers.twins.boards import prepare
from bed_drivers.twins.pty import Pty
from bed_drivers.twins.ward import ACCELEROMETER_RATE_HZ
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script

STEP_S = 0.125
# Long enough for every stage to have settled, and to do all its work.
WARM_UP_S = 40.0
# Each person gets up once in this time, and is away for AWAY_S.
ROUND_S, AWAY_S = 200.0, 20.0
# Each sample as the sensors make it: 16 bits.
RAW_BYTES_PER_VALUE = 2


@dataclass
class Sent:
    exits_s: list[float]
    samples: dict[type[Block], int]
    raw_bytes: int


def _script(seed: int, duration_s: float) -> Script:
    choice, script = random.Random(seed), Script(seed).at(0, "supine", stage="nrem")
    up_s = WARM_UP_S + choice.uniform(0, min(ROUND_S, duration_s - WARM_UP_S) - 20)
    while up_s < duration_s - 20:
        script.at(up_s, "empty").at(up_s + AWAY_S, choice.choice(["supine", "left", "right"]))
        up_s += ROUND_S
    return script


def _bare_from_s(blocks: Sequence[Block], exit_s: float) -> float:
    """Return when nine tenths of the load had left the mat, which is before the person stands."""
    mat = next(block for block in blocks if isinstance(block, Pressure))
    first, stop = mat.times_s.searchsorted([exit_s - 5, exit_s + 2])
    totals = mat.values[first:stop].sum(axis=(1, 2))
    bare = totals - totals.min() < 0.1 * (totals[0] - totals.min())
    return min(exit_s, float(mat.times_s[first + np.argmax(bare)]))


def _bytes_of(
    bed: str, seed: int, duration_s: float
) -> tuple[Sent, list[list[tuple[float, bytes]]]]:
    """Return what a bed sends, and for each of its devices the bytes and when they are due."""
    script = _script(seed, duration_s)
    blocks = VirtualBed(script, accelerometer_rate_hz=ACCELEROMETER_RATE_HZ).read(duration_s)
    # Real boards are not in step with each other.
    phase_s = seed % 8 / 8 * STEP_S
    exits = (event for event in script.events(duration_s) if event.kind == "bed_exit")
    sent = Sent(
        [_bare_from_s(blocks, event.time_s) + phase_s for event in exits],
        {type(block): len(block) for block in blocks},
        sum(block.values.size for block in blocks) * RAW_BYTES_PER_VALUE,
    )
    streams = [prepare(kind, f"{bed}/{kind}", blocks, STEP_S) for kind in KINDS]
    return sent, [[(due_s + phase_s, data) for due_s, data in chunks] for chunks in streams]


class Load:
    def __init__(self, beds: Sequence[str], duration_s: float, folder: Path) -> None:
        self.sent: dict[str, Sent] = {}
        self.ports: list[Pty] = []
        self._writes: list[tuple[float, int, bytes]] = []
        for seed, bed in enumerate(beds):
            self.sent[bed], streams = _bytes_of(bed, seed, duration_s)
            for kind, chunks in zip(KINDS, streams, strict=True):
                self._writes += [(due_s, len(self.ports), data) for due_s, data in chunks]
                self.ports.append(Pty(folder / f"{bed}-{kind}"))
        self._writes.sort()
        self.start_s = self.worst_delay_s = 0.0

    def play(self, when_warm: Callable[[], object]) -> None:
        """Write every chunk when it is due."""
        self.start_s, warm = time.time(), False
        for due_s, port, data in self._writes:
            late_s = time.time() - self.start_s - due_s
            if late_s < 0:
                time.sleep(-late_s)
            self.worst_delay_s = max(self.worst_delay_s, late_s)
            self.ports[port].write(data)
            if not warm and due_s >= WARM_UP_S:
                warm = True
                when_warm()

    def close(self) -> None:
        for port in self.ports:
            port.close()
