"""The live changes of settings that several processes must agree on. The latest change wins."""

import json
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

VERSION = 1


class _Change(NamedTuple):
    time_ns: int
    value: Any
    # What the node that took the change had started with.
    first_value: Any


class SharedChanges:
    """One node's view. `first_values` are the shared settings that it started with, by name."""

    def __init__(self, first_values: Mapping[str, Any]) -> None:
        self._first_values, self._started_ns = first_values, time.time_ns()
        self.changes: dict[str, _Change] = {}

    def values(self) -> dict[str, Any]:
        return {name: change.value for name, change in self.changes.items()}

    def note(self, values: Mapping[str, Any]) -> bool:
        """Take what was set on this node, and tell whether any of it is news."""
        news = False
        for name in values.keys() & self._first_values.keys():
            last = self.changes.get(name)
            if last is None or last.value != values[name]:
                # It must win over what it replaces, whatever the two clocks say.
                time_ns = max(time.time_ns(), last.time_ns + 1 if last else 0)
                self.changes[name] = _Change(time_ns, values[name], self._first_values[name])
                news = True
        return news

    def merge(self, theirs: Mapping[str, _Change]) -> bool:
        """Take another node's changes, and tell whether any of them is news."""
        news = False
        for name in theirs.keys() & self._first_values.keys():
            change, last = theirs[name], self.changes.get(name)
            # This node has since been started with another value, which is then the later word.
            outdated = (
                change.first_value != self._first_values[name] and change.time_ns < self._started_ns
            )
            if not outdated and (last is None or change.time_ns > last.time_ns):
                self.changes[name], news = change, True
        return news


def encode(subjects: Mapping[str, SharedChanges]) -> str:
    changes = {subject: shared.changes for subject, shared in subjects.items() if shared.changes}
    return json.dumps({"version": VERSION, "changes": changes})


def decode(text: str) -> dict[str, dict[str, _Change]]:
    """Return the changes by subject and name; `ValueError` for any other text."""
    try:
        document = json.loads(text)
        if document["version"] != VERSION:
            raise ValueError(f"it has version {document['version']}, and this smartbed reads 1")
        return {
            subject: {name: _Change(int(at), new, old) for name, (at, new, old) in changes.items()}
            for subject, changes in document["changes"].items()
        }
    except (LookupError, TypeError, AttributeError, OverflowError, RecursionError) as error:
        raise ValueError(f"it is no list of changes: {error!r}") from None
