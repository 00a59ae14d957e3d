"""A small file for each bed, from which a restarted process goes on."""

import json
import logging
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from bed_alerts.monitor import BedMonitor
from bed_common.drafts import replace_text

T = TypeVar("T")
State = dict[str, Any]

# What changes without an alert, such as the evidence for one, is saved this often.
SAVE_S = 30.0

_log = logging.getLogger(__name__)


class SaveTimer:
    """Tells when a monitor has something new to save."""

    def __init__(self) -> None:
        self._mark: object = None
        self._saved_s = 0.0

    def due(self, monitor: BedMonitor, steady_s: float) -> bool:
        rules, book = monitor.rules, monitor.book
        mark = rules.whereabouts.memory, str(rules.turns.turned_s), len(book.found), len(book.due)
        if mark == self._mark and steady_s - self._saved_s < SAVE_S:
            return False
        self._mark, self._saved_s = mark, steady_s
        return True


class StateFiles:
    """`put` never waits for the disk. `flush` writes, and tries again at its next call."""

    def __init__(self, data_dir: Path, origin: str) -> None:
        self.folder = data_dir.expanduser().absolute() / "alerts" / origin
        self._latest: dict[str, State] = {}
        self._written: dict[str, State] = {}
        self._flushing = threading.Lock()
        self.error = ""
        # Set when there is something to write.
        self.due = threading.Event()

    def load(self, bed: str, build: Callable[[State | None], T]) -> T:
        """Return what `build` makes of a bed's state, or of None if there is none that it takes."""
        path = self.folder / f"{bed}.json"
        try:
            return build(self._latest.get(bed) or json.loads(path.read_text("utf-8")))
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError, LookupError, TypeError, RecursionError) as error:
            _log.warning("%s cannot be read, so the bed's rules start afresh: %s", path, error)
        return build(None)

    def put(self, bed: str, state: State) -> bool:
        """Tell whether there is something to write."""
        if state != self._latest.get(bed):
            self._latest[bed] = state
            self.due.set()
        return not self.written(bed)

    def remove(self, bed: str) -> None:
        """Have the file of a bed that is gone deleted."""
        self._latest[bed] = {}
        self.due.set()

    def written(self, bed: str) -> bool:
        return self._written.get(bed) is self._latest.get(bed)

    def flush(self) -> None:
        with self._flushing:
            error = ""
            for bed, state in list(self._latest.items()):
                if self._written.get(bed) is not state:
                    try:
                        self._write(bed, state)
                    except OSError as failure:
                        error = f"{self.folder}: cannot save the alerts: {failure.strerror}"
                    else:
                        self._written[bed] = state
            self.error = error

    def _write(self, bed: str, state: State) -> None:
        if not state:
            (self.folder / f"{bed}.json").unlink(missing_ok=True)
            return
        # It holds health data, so only its owner may read it.
        self.folder.mkdir(0o700, parents=True, exist_ok=True)
        replace_text(self.folder / f"{bed}.json", json.dumps(state), private=True)
