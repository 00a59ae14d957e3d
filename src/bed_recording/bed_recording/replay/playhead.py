"""Decides which messages are due. It has no clock of its own, and knows nothing of ROS."""

from collections import Counter
from collections.abc import Callable

from bed_recording.bags.storage import Message
from bed_recording.replay.playlist import Playlist
from bed_recording.settings import PlayerSettings

# Time lost to slow listeners is made up to this much; beyond it the replay just takes longer.
CATCH_UP_S = 0.25
# What is under way at once must fit the transport's buffer, which by default holds about 200 kB.
# A message takes more room there than its own bytes.
WINDOW_BYTES, MESSAGE_OVERHEAD_BYTES = 160_000, 700
# It must also fit each subscriber's queue, with room to spare.
WINDOW_SHARE_OF_DEPTH = 0.5
# A clock further ahead of what a node has taken would tell it that the sensors are silent.
CLOCK_LEAD_NS = 10**9
# A message this far before the playhead follows a step back of the recorder's clock.
STEP_BACK_NS = 2 * 10**9


class Playhead:
    """Hands out messages a window at a time; `confirm` says that the listeners have taken them."""

    def __init__(
        self, programme: Playlist, settings: PlayerSettings, heard: Callable[[str], bool]
    ) -> None:
        self._playlist, self._settings, self._heard = programme, settings, heard
        self.paused = settings.paused
        self._under_way: Counter[str] = Counter()
        self._bytes, self._full = 0, False
        self.seek(settings.start_s)
        self._confirmed_ns = self.position_ns

    @property
    def offset_s(self) -> float:
        return (self.position_ns - self._playlist.start_ns) / 1e9

    @property
    def ended(self) -> bool:
        return self._next is None and not self._settings.loop

    @property
    def held(self) -> bool:
        """Tell whether nothing more comes, not even the clock, until `confirm`."""
        return self._full or not 0 <= self.position_ns - self._confirmed_ns <= CLOCK_LEAD_NS

    def confirm(self) -> None:
        self._under_way.clear()
        self._bytes, self._full, self._confirmed_ns = 0, False, self.position_ns

    def seek(self, offset_s: float) -> None:
        """Go on from this long after the recording's start; InputError if it is not that long."""
        self.position_ns = self._due_ns = self._playlist.place_ns(offset_s)
        self._messages = self._playlist.messages(self.position_ns, self._heard)
        self._next = next(self._messages, None)

    def advance(self, elapsed_s: float) -> list[Message]:
        """Let real time pass, and return the messages to publish now."""
        if self.paused:
            self._due_ns = self.position_ns
            return []
        speed = self._settings.speed
        latest_ns = self.position_ns + round(CATCH_UP_S * speed * 1e9)
        self._due_ns = min(self._due_ns + round(elapsed_s * speed * 1e9), latest_ns)
        if self.held:
            return []
        if self._next is None and self._settings.loop:
            self.seek(0.0)
        due = []
        while self._next and self._next[1] <= self._due_ns and not self._full:
            name, time_ns, data = self._next
            if time_ns < self.position_ns - STEP_BACK_NS:
                self.position_ns = self._due_ns = time_ns
            self.position_ns = max(self.position_ns, time_ns)
            due.append(self._next)
            self._count(name, len(data))
            self._next = next(self._messages, None)
        if self._next and not self._full:
            self.position_ns = max(self.position_ns, self._due_ns)
        # The last messages are confirmed too, before the replay ends or starts again.
        self._full |= bool(due) and self._next is None
        return due

    def _count(self, name: str, size: int) -> None:
        self._under_way[name] += 1
        self._bytes += size + MESSAGE_OVERHEAD_BYTES
        room = WINDOW_SHARE_OF_DEPTH * self._playlist.topics[name].depth
        self._full = self._bytes >= WINDOW_BYTES or self._under_way[name] >= room
