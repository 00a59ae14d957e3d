"""Asks the beds' recorders for what the station missed."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from bed_msgs.srv import FetchHistory
from rclpy.node import Node

from bed_common import cdr
from bed_common.nodes.transport import little_endian, message_class
from bed_common.topics import BY_NAME, OF_NIGHTS, Sample
from bed_station.archive.coverage import Span
from bed_station.archive.keeper import History
from bed_station.ward import Ward

# A host that comes back has all its beds to catch up. Its live results go first.
MOST_AT_ONCE = 4
ANSWER_TIMEOUT_S = 20.0
FIRST_RETRY_S, LONGEST_RETRY_S = 2.0, 300.0
ABSENT_RECORDER_S = 5.0


@dataclass(slots=True)
class _Line:
    client: Any
    future: Any = None
    span: Span = (0.0, 0.0)
    due_s: float = 0.0
    retry_s: float = FIRST_RETRY_S


class HistoryFetcher:
    def __init__(self, ward: Ward, nodes: dict[str, Node]) -> None:
        self._ward, self._nodes = ward, nodes
        self._lines = {
            bed: _Line(node.create_client(FetchHistory, "fetch_history"))
            for bed, node in nodes.items()
        }

    def poll(self) -> None:
        """Take the answers that have come, and ask for more."""
        steady_s = time.monotonic()
        for bed, line in self._lines.items():
            if line.future is not None and (line.future.done() or steady_s > line.due_s):
                self._finish(bed, line, steady_s)
        room = MOST_AT_ONCE - sum(line.future is not None for line in self._lines.values())
        for bed, line in self._lines.items():
            if room <= 0 or line.future is not None or steady_s < line.due_s:
                continue
            span = self._ward.keeper.next_gap(bed)
            reachable = self._ward.beds[bed].equipment.reachable(steady_s)
            if not (span and reachable):
                continue
            if line.client.service_is_ready():
                request = FetchHistory.Request(start_s=span[0], end_s=span[1])
                line.future, line.span = line.client.call_async(request), span
                line.due_s = steady_s + ANSWER_TIMEOUT_S
                room -= 1
            else:
                # Looking is costly on a large site, and a host may have no recorder at all.
                line.due_s = steady_s + ABSENT_RECORDER_S

    def _finish(self, bed: str, line: _Line, steady_s: float) -> None:
        future, line.future = line.future, None
        start_s, end_s = line.span
        if not future.done():
            line.client.remove_pending_request(future)
            cause = "no answer"
        elif (answer := future.result()).success and answer.covered_until_s > start_s:
            span = start_s, min(end_s, answer.covered_until_s)
            self._ward.keeper.add_history(bed, History(span, _samples(answer)))
            line.due_s, line.retry_s = steady_s, FIRST_RETRY_S
            return
        else:
            cause = answer.message or "the recorder has not got that far"
        self._nodes[bed].get_logger().warning(f"cannot fetch missed results yet: {cause}")
        line.due_s, line.retry_s = steady_s + line.retry_s, min(2 * line.retry_s, LONGEST_RETRY_S)


def _samples(answer: Any) -> Iterator[Sample]:
    data, end = bytes(answer.data), 0
    for name, size in zip(answer.topics, answer.sizes, strict=False):
        start, end = end, end + size
        topic = BY_NAME.get(name)
        if topic is None or topic not in OF_NIGHTS:
            continue
        try:
            yield cdr.decode(little_endian(data[start:end], message_class(topic.type_name)), topic)
        except ValueError:
            # One damaged message in a bag is no reason to lose the rest.
            continue
