"""Asks the beds' hosts to erase spans, again and again until they have."""

import re
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

from bed_msgs.srv import EraseSpan
from rclpy.node import Node

from bed_common.errors import InputError
from bed_station.store import erasures
from bed_station.store.erasures import Erasure
from bed_station.ward import Ward

ROUND_S = 2.0
ANSWER_TIMEOUT_S = 20.0


class ErasureSender:
    """`poll` runs on the executor, so the store is used from a thread."""

    def __init__(self, ward: Ward, nodes: Mapping[str, Node]) -> None:
        self._database, self._nodes = ward.database, nodes
        self._clients: dict[tuple[str, str], Any] = {}
        self._asked: dict[tuple[str, str], tuple[Erasure, Any, float]] = {}
        self._pending: list[Erasure] = []
        # Each answer is None for done, or else why not.
        self._answers: SimpleQueue[tuple[Erasure, str | None]] = SimpleQueue()
        self._thread: threading.Thread | None = None
        self._due_s = 0.0

    def poll(self) -> None:
        steady_s = time.monotonic()
        if steady_s < self._due_s or (self._thread and self._thread.is_alive()):
            return
        self._due_s = steady_s + ROUND_S
        answered = self._collect(steady_s)
        # A host works on one span of a bed at a time.
        first = {(x.bed, x.part): x for x in reversed(self._pending) if x.key not in answered}
        for line, erasure in first.items():
            if erasure.part != erasures.STORE and line not in self._asked:
                self._ask(erasure, steady_s)
        self._thread = threading.Thread(target=self._use_store, name="erasures", daemon=True)
        self._thread.start()

    def _collect(self, steady_s: float) -> set[tuple[str, str, float, float]]:
        """Take the answers that have come, and return which spans are done."""
        done = set()
        for line, (erasure, future, asked_s) in list(self._asked.items()):
            if future.done():
                answer = future.result()
                self._answers.put((erasure, None if answer.done else answer.message))
                done |= {erasure.key} if answer.done else set()
            elif steady_s - asked_s > ANSWER_TIMEOUT_S:
                self._clients[line].remove_pending_request(future)
            else:
                continue
            del self._asked[line]
        return done

    def _ask(self, erasure: Erasure, steady_s: float) -> None:
        line = erasure.bed, erasure.part
        # `store_nights` takes any name for a bed, and one that ROS refuses has no host.
        if not re.fullmatch(r"[A-Za-z]\w*", erasure.bed, re.ASCII) or "__" in erasure.bed:
            self._answers.put((erasure, None))
            return
        if line not in self._clients:
            # A bed that has left the facility file has no node, and its host may still answer.
            node, name = next(iter(self._nodes.values())), f"/{erasure.bed}/erase_{erasure.part}"
            self._clients[line] = node.create_client(EraseSpan, name)
        if self._clients[line].service_is_ready():
            request = EraseSpan.Request(start_s=erasure.start_s, end_s=erasure.end_s)
            self._asked[line] = erasure, self._clients[line].call_async(request), steady_s
        else:
            self._answers.put((erasure, "the bed's host has not answered yet"))

    def _use_store(self) -> None:
        # An answer that is lost here is given again in a later round.
        with suppress(InputError):
            while not self._answers.empty():
                erasure, error = self._answers.get()
                if error is None:
                    erasures.done(self._database, erasure)
                else:
                    erasures.failed(self._database, erasure, error)
            self._pending = erasures.pending(self._database)
