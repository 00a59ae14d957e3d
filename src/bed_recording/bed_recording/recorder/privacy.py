"""Whether a bed's signals must go unrecorded, remembered across a restart."""

import json
import math
from pathlib import Path

from bed_common.cdr import stamp_ns
from bed_common.drafts import replace_text
from bed_common.pauses import is_private
from bed_common.results import Monitoring
from bed_recording.bags.erasing import BY_EPOCH, LATEST_MESSAGE_S, ErasedSpan
from bed_recording.bags.storage import TopicInfo

FORMAT_VERSION = 1
# Results come up to this long after the time that they describe.
RESULT_DELAY_S = 120.0


class Privacy:
    """The bed's last pause for privacy. It ends on time even if the station is cut off."""

    def __init__(self, path: Path, earlier_path: Path) -> None:
        self._path = path
        self._from_s = self._until_s = -math.inf
        self._unsaved = False
        # Ended pauses and erasures, which hypnograms would bring back for the rest of the night.
        self._earlier_path = earlier_path
        self._earlier = self._saved_earlier = _read_spans(self._earlier_path)
        self._erased: tuple[ErasedSpan, ...] = ()
        try:
            stored = json.loads(path.read_text("utf-8"))
            if stored["version"] != FORMAT_VERSION:
                raise ValueError("a later smartbed wrote it")
            until_s = math.inf if stored["until_s"] is None else float(stored["until_s"])
            self._from_s, self._until_s = float(stored["from_s"]), until_s
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError, LookupError, TypeError):
            # The file exists only during a pause, and the station will say when that ends.
            self._from_s, self._until_s = 0.0, math.inf

    def hear(self, monitoring: Monitoring, now_s: float) -> None:
        if is_private(monitoring):
            if not self.holds(now_s):
                self._earlier = self._pauses(now_s)
                self._from_s = min(monitoring.time_s, now_s)
            self._until_s = math.inf if math.isnan(monitoring.until_s) else monitoring.until_s
            self._unsaved = True
        elif self.holds(now_s):
            self._until_s = now_s

    def blank(self, start_s: float, end_s: float) -> None:
        """Keep an erased span out of later hypnograms, as a pause is."""
        self._erased = (*self._erased, ErasedSpan(start_s, end_s))

    def holds(self, now_s: float) -> bool:
        return now_s < self._until_s

    def hides(self, now_s: float, data: bytes) -> bool:
        """Tell whether a message arrives during the pause, or soon after and describes it."""
        if now_s > self._until_s + RESULT_DELAY_S:
            return False
        return self.holds(now_s) or self._from_s <= stamp_ns(data) / 1e9 < self._until_s

    def left_of(self, topic: TopicInfo, time_ns: int, data: bytes) -> bytes | None:
        """Blank the pauses in a message that looks back over the night, as a hypnogram does."""
        kept: bytes | None = data
        for pause in self._pauses(time_ns / 1e9) if topic.type_name in BY_EPOCH else ():
            kept = kept and pause.without(topic, time_ns, kept)
        return kept

    def _pauses(self, now_s: float) -> tuple[ErasedSpan, ...]:
        known = dict.fromkeys(
            [*self._earlier, *self._erased, ErasedSpan(self._from_s, self._until_s)]
        )
        return tuple(pause for pause in known if pause.end_s > now_s - LATEST_MESSAGE_S)

    def save(self, now_s: float) -> None:
        """Bring the file up to date; on the thread that may wait for the disk."""
        ended = tuple(x for x in self._pauses(now_s) if x.end_s <= now_s)
        if now_s and ended != self._saved_earlier:
            spans = [[x.start_s, x.end_s] for x in ended]
            replace_text(
                self._earlier_path, json.dumps({"version": FORMAT_VERSION, "spans": spans})
            )
            if not ended:
                self._earlier_path.unlink()
            self._saved_earlier = ended
        if not self.holds(now_s):
            if self._until_s > -math.inf:
                self._path.unlink(missing_ok=True)
        elif self._unsaved:
            until_s = self._until_s
            stored = {"version": FORMAT_VERSION, "from_s": self._from_s}
            text = json.dumps(stored | {"until_s": None if until_s == math.inf else until_s})
            replace_text(self._path, text)
            self._unsaved = until_s != self._until_s


def _read_spans(path: Path) -> tuple[ErasedSpan, ...]:
    try:
        stored = json.loads(path.read_text("utf-8"))
        return tuple(ErasedSpan(float(start_s), float(end_s)) for start_s, end_s in stored["spans"])
    except (OSError, ValueError, LookupError, TypeError):
        return ()
