"""The log of what was sent where: a line of JSON an attempt, without names, texts or URLs."""

import json
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

from bed_alerts.delivery.message import Document, Message
from bed_common.drafts import replace_text

FORMAT_VERSION = 1
# About 20,000 lines. One older file is kept.
LARGEST_BYTES = 5 * 2**20
MOST_UNWRITTEN = 10_000


class DeliveryLog:
    """Any thread may `add`. One thread, which may wait for the disk, does the rest."""

    def __init__(self, path: Path) -> None:
        self._path, self._older = path, path.with_suffix(".1.jsonl")
        self._unwritten: deque[str] = deque(maxlen=MOST_UNWRITTEN)

    def add(
        self, route: str, outcome: str, message: Message | None = None, cause: str = ""
    ) -> None:
        line = {"version": FORMAT_VERSION, "time_s": time.time(), "route": route}
        line["outcome"] = outcome
        if message:
            line |= {"event": message.event, "alert_id": message.alert["id"]}
            line |= {name: message.alert[name] for name in ("bed", "kind", "raised_s")}
        self._unwritten.append(json.dumps(line | ({"cause": cause} if cause else {})) + "\n")

    def write(self) -> None:
        if not self._unwritten:
            return
        self._path.parent.mkdir(parents=True, exist_ok=True)
        if self._path.exists() and self._path.stat().st_size > LARGEST_BYTES:
            self._path.replace(self._older)
        self._path.touch(0o600)
        with self._path.open("a", encoding="utf-8") as stream:
            while self._unwritten:
                stream.write(self._unwritten.popleft())

    def erase(self, erased: Callable[[Document], bool]) -> None:
        def stays(line: str) -> bool:
            try:
                fields = json.loads(line)
                return "bed" not in fields or not erased(fields)
            except (ValueError, LookupError, TypeError):
                return False  # A torn line may be theirs.

        self.write()
        for path in (self._older, self._path):
            if path.exists():
                lines = path.read_text("utf-8", "replace").splitlines(keepends=True)
                replace_text(path, "".join(filter(stays, lines)), private=True)
