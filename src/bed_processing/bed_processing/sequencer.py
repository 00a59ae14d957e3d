"""Cuts the sensors' streams into whole seconds, in time order."""

import math
from collections import deque
from collections.abc import Iterable, Iterator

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
        self.blocks: deque[Block] = deque()
        self.last_s = -math.inf
        # Every sample before this time has come.
        self.complete_s = -math.inf
        self.awaited = True
        self.before_jump = False

    def add(self, block: Block) -> None:
        self.blocks.append(block)
        self.last_s = self.complete_s = float(block.times_s[-1])
        self.awaited = True

    def take(self, end_s: float) -> Block | None:
        parts = []
        while self.blocks and self.blocks[0].times_s[0] < end_s:
            block = self.blocks.popleft()
            if block.times_s[-1] >= end_s:
                stop = int(block.times_s.searchsorted(end_s))
                self.blocks.appendleft(block.cut(stop))
                block = block.cut(0, stop)
            parts.append(block)
        if not parts:
            return None
        shape = parts[-1].values.shape[1:]
        return join([part for part in parts if part.values.shape[1:] == shape])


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
        start_s = block.times_s[0] + JUMP_BACK_S
        if start_s < stream.last_s:
            return True
        all_silent = not any(other.awaited for other in self._streams.values())
        return all_silent and self._next_s is not None and start_s < self._next_s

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
        awaited = [stream.complete_s for stream in self._streams.values() if stream.awaited]
        lead_s = self._lead_s()
        return self._seconds(max(min(awaited, default=lead_s), lead_s - MAX_LAG_S))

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
        starts = (stream.blocks[0].times_s[0] for stream in self._streams.values() if stream.blocks)
        return float(min(starts, default=math.inf))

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
            taken = ((kind, stream.take(self._next_s)) for kind, stream in self._streams.items())
            yield start_s, {kind: block for kind, block in taken if block is not None}
