"""The spans of one bed's time that the station has asked to have erased."""

import threading
from collections.abc import Callable

from bed_common.errors import InputError, sentence
from bed_recording.bags.erasing import ErasedSpan
from bed_recording.bags.storage import TopicInfo

Span = tuple[float, float]


class Erasures:
    """The executor asks, the writing thread takes, and the upkeep thread does the work."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._asked: list[Span] = []
        self._done: set[Span] = set()
        self._failed: dict[Span, str] = {}
        # Replaced and never changed, so that `left_of` needs no lock.
        self.spans: tuple[Span, ...] = ()

    def ask(self, span: Span) -> tuple[bool, str]:
        """Return whether it is done, and why the last try failed. A failed one is tried again."""
        if not span[0] < span[1]:
            return False, f"the span from {span[0]} s to {span[1]} s does not run forward"
        with self._lock:
            failure = self._failed.pop(span, "")
            if failure or span not in self.spans:
                self.spans = (*(other for other in self.spans if other != span), span)
                self._asked.append(span)
            return span in self._done, failure

    def left_of(self, topic: TopicInfo, time_ns: int, data: bytes) -> bytes | None:
        """Return what may be kept of a message, since a late result may describe an erased span."""
        kept: bytes | None = data
        for span in self.spans:
            kept = kept and ErasedSpan(*span).without(topic, time_ns, kept)
        return kept

    def take(self) -> list[Span]:
        with self._lock:
            asked, self._asked = self._asked, []
        return asked

    def fail(self, span: Span, cause: str) -> None:
        with self._lock:
            self._failed[span] = cause

    def carry_out(self, span: Span, erase: Callable[[float, float], None]) -> None:
        try:
            erase(*span)
        except (InputError, OSError) as error:
            self.fail(span, sentence(error))
        except Exception as error:
            self.fail(span, f"{type(error).__name__}; see the recorder's log")
            raise
        else:
            with self._lock:
                self._done.add(span)
