"""Cuts the sensors' streams into whole seconds, in time order."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from bed_common.samples import Block, join

# A sensor this far behind the others is not waited for, which bounds the memory.
MAX_LAG_S = 120.0
# A step back beyond this is a jump of the clock; a smaller one is an overlap, and is dropped.
JUMP_BACK_S = 5.0
# A gap up to this is stepped through as silence; nothing learned outlasts a longer one.
MAX_GAP_S = 3600.0

Second = tuple[float, dict[type[Block], Block]]


class _Stream:
    def __init__(self) -> None:
        # The start of a second, and samples within it.
        self.parts: deque[tuple[float, Block]] = deque()
        self.last_s = -math.inf
        # Every sample before this time has come.
        self.complete_s = -math.inf
        self.awaited = True
        self.before_jump = False

    def add(self, block: Block) -> None:
        times_s, values = block.times_s, block.values
        self.last_s = self.complete_s = times_s.item(-1)
        self.awaited = True
        if (start_s := times_s.item(0) // 1) == self.last_s // 1:
            self.parts.append((start_s, block))
            return
        seconds = np.floor(times_s)
        edges = [0, *((seconds[1:] != seconds[:-1]).nonzero()[0] + 1).tolist(), len(seconds)]
        self.parts += [
            (seconds.item(start), block.with_samples(times_s[start:stop], values[start:stop]))
            for start, stop in pairwise(edges)
        ]

    def take(self, start_s: float) -> Block:
        """Return the samples of the second that `parts` begins with."""
        parts = self.parts
        block = parts.popleft()[1]
        if not parts or parts[0][0] > start_s:
            return block
        blocks = [block]
        while parts and parts[0][0] <= start_s:
            blocks.append(parts.popleft()[1])
        shape = blocks[-1].values.shape[1:]
        return join([block for block in blocks if block.values.shape[1:] == shape])


class Sequencer:
    """Holds each second back until every sensor has passed it or is known to be silent."""

    def __init__(self, sensors: Iterable[type[Block]]) -> None:
        self._streams = {kind: _Stream() for kind in sensors}
        self._next_s: float | None = None
        self.sensors = frozenset(self._streams)
        self.late_samples = 0

    def jumps_back(self, block: Block) -> bool:
        """Tell whether the clock was set back before this block; if so, `flush` and `restart`."""
        stream = self._streams.get(type(block))
        if stream is None or stream.before_jump:
            return False
        start_s = block.times_s.item(0) + JUMP_BACK_S
        if start_s < stream.last_s:
            return True
        behind = self._next_s is not None and start_s < self._next_s
        return behind and not any(other.awaited for other in self._streams.values())

    def restart(self, jumped: type[Block]) -> None:
        """Start a new timeline, on which the stream `jumped` already is."""
        self._next_s = None
        for kind, stream in self._streams.items():
            stream.complete_s = -math.inf
            stream.awaited = True
            stream.before_jump = kind is not jumped and stream.last_s > -math.inf
        self._streams[jumped].last_s = -math.inf

    def push(self, block: Block) -> None:
        stream = self._streams.get(type(block))
        if stream is None:
            stream = self._streams[type(block)] = _Stream()
            self.sensors = frozenset(self._streams)
        if stream.before_jump:
            # Blocks that were under way at the jump still carry the old time.
            if block.times_s[0] > max(stream.last_s, self._lead_s() + JUMP_BACK_S):
                self.late_samples += len(block)
                return
            stream.before_jump, stream.last_s = False, -math.inf
        floor_s = math.nextafter(stream.last_s, math.inf)
        if self._next_s is not None:
            floor_s = max(floor_s, self._next_s)
        if block.times_s[0] < floor_s:
            late = int(np.searchsorted(block.times_s, floor_s))
            self.late_samples += late
            block = block.cut(late)
        if len(block):
            stream.add(block)

    def give_up_on(self, kind: type[Block]) -> None:
        """Stop waiting for a sensor until it speaks again."""
        if kind in self._streams:
            self._streams[kind].awaited = False

    def ready(self) -> Iterator[Second]:
        """Yield the seconds that no awaited sensor can add to."""
        lead_s, awaited_s = -math.inf, math.inf
        for stream in self._streams.values():
            lead_s = max(lead_s, stream.complete_s)
            if stream.awaited:
                awaited_s = min(awaited_s, stream.complete_s)
        return self._seconds(max(min(awaited_s, lead_s), lead_s - MAX_LAG_S))

    def advance(self, until_s: float) -> Iterator[Second]:
        """Yield the seconds that end by `until_s`, whether samples came or not."""
        if self._next_s is None and self._first_s() == math.inf:
            self._next_s = float(math.floor(until_s))
        return self._seconds(until_s)

    def flush(self) -> Iterator[Second]:
        """Yield every second that still holds a sample."""
        return self._seconds(self._lead_s() + 1.0)

    def _lead_s(self) -> float:
        return max((stream.complete_s for stream in self._streams.values()), default=-math.inf)

    def _first_s(self) -> float:
        firsts = (stream.parts[0][1] for stream in self._streams.values() if stream.parts)
        return min((block.times_s.item(0) for block in firsts), default=math.inf)

    def _seconds(self, until_s: float) -> Iterator[Second]:
        while self._next_s is None or self._next_s + 1.0 <= until_s:
            if self._next_s is None or until_s - self._next_s > MAX_GAP_S:
                first_s = self._first_s()
                if self._next_s is None:
                    if not first_s < until_s:
                        return
                    self._next_s = float(math.floor(first_s))
                    continue
                if min(first_s, until_s) - self._next_s > MAX_GAP_S:
                    self._next_s = float(math.floor(min(first_s, until_s)))
                    continue
            start_s, self._next_s = self._next_s, self._next_s + 1.0
            blocks = {}
            for kind, stream in self._streams.items():
                if stream.parts and stream.parts[0][0] <= start_s:
                    blocks[kind] = stream.take(start_s)
            yield start_s, blocks
