"""What a replay publishes, and when."""

from collections.abc import Callable, Iterator
from heapq import merge
from operator import itemgetter
from pathlib import Path

from bed_common import topics
from bed_common.errors import InputError
from bed_common.topics import Topic
from bed_recording.bags import schemas
from bed_recording.bags.beds import choose_bed, read_recordings, recorded
from bed_recording.bags.reader import Bag
from bed_recording.bags.storage import Message
from bed_recording.options import InputOptions
from bed_recording.psg.alignment import Alignment
from bed_recording.psg.reference import open_reference
from bed_recording.replay.position import clock_text
from bed_recording.replay.reference import NOTHING, ReferenceTrack
from bed_recording.settings import PlayerSettings, ReferenceSettings

# A message is recorded within this of its stamp, unless the recorder went by another clock.
SAME_CLOCK_NS = 5 * 10**9


class Playlist:
    """The chosen topics of a bag, and the reference, on the clock of the beds' stamps."""

    def __init__(self, settings: PlayerSettings) -> None:
        if not settings.bag:
            raise InputError("name the bag to play with the parameter bag")
        self.bag = bag = Bag(Path(settings.bag))
        referenced = bool(settings.reference.psg or settings.reference.hypnogram)
        one = settings.bed or referenced
        self.recordings = [choose_bed(bag, settings.bed)] if one else read_recordings(bag)
        wanted = [*topics.RAW, topics.SECOND_PRESSURE]
        wanted += topics.RESULTS if settings.recorded_results else ()
        wanted += topics.STATION if settings.recorded_alerts else ()
        # By their full names.
        self.topics: dict[str, Topic] = {
            topic.path(recording.bed): topic
            for recording in self.recordings
            for topic in recorded(bag, recording.bed, wanted)
        }
        self._recorded = list(self.topics)
        for name in self._recorded:
            if not schemas.is_current(bag.topics[name]):
                raise InputError(
                    f"{bag.path}: the messages on {name} have other fields than this smartbed's, "
                    "so they can be analysed but not played"
                )
        self._shift_ns = self._clock_shift_ns()
        self.start_ns, self.end_ns = bag.start_ns + self._shift_ns, bag.end_ns + self._shift_ns
        self.place_ns(settings.start_s)
        self._track = self._reference(settings.reference) if referenced else None

    def place_ns(self, offset_s: float) -> int:
        """Return the time that lies `offset_s` into the recording, or refuse it."""
        duration_s = (self.end_ns - self.start_ns) / 1e9
        if not 0 <= offset_s <= duration_s:
            raise InputError(
                f"{self.bag.path}: it has no second {offset_s:g}, as it lasts "
                f"{clock_text(duration_s)} ({duration_s // 1:.0f} s)"
            )
        return min(self.start_ns + round(offset_s * 1e9), self.end_ns)

    def messages(self, start_ns: int, heard: Callable[[str], bool]) -> Iterator[Message]:
        """Yield all from `start_ns` on. What is not `heard` may be left out."""
        found = self.bag.messages(self._recorded, start_ns - self._shift_ns)
        if shift_ns := self._shift_ns:
            found = ((name, time_ns + shift_ns, data) for name, time_ns, data in found)
        if not self._track:
            return found
        # The reference starts with the bed's first sample, which was recorded a little later.
        origin_ns = max(round(self.recordings[0].origin_s * 1e9), 0)
        first_ns = min(origin_ns, start_ns) if start_ns == self.start_ns else start_ns
        both = merge(found, self._track.messages(first_ns, self.end_ns, heard), key=itemgetter(1))
        return (message for message in both if message[0] != NOTHING)

    def _clock_shift_ns(self) -> int:
        """Return what turns the times of recording into those of the stamps."""
        first = self.recordings[0]
        names = [topic.path(first.bed) for topic in recorded(self.bag, first.bed, topics.RAW)]
        shift_ns = round(first.origin_s * 1e9) - next(self.bag.messages(names))[1]
        return shift_ns if abs(shift_ns) > SAME_CLOCK_NS else 0

    def _reference(self, settings: ReferenceSettings) -> ReferenceTrack:
        psg, hypnogram = (Path(it) if it else None for it in (settings.psg, settings.hypnogram))
        options = InputOptions(
            stage_codes=settings.stage_codes,
            epoch_length_s=settings.epoch_length_s or None,
            date_order=settings.date_order,
            timezone=settings.timezone,
            encoding=settings.encoding,
        )
        reference = open_reference(psg, hypnogram, options)
        (recording,) = self.recordings
        alignment = Alignment(settings.offset_s, settings.drift_ppm)
        track = ReferenceTrack(reference, alignment, recording.bed, recording.origin_s)
        first_s, last_s = track.span_s
        if last_s * 1e9 <= self.start_ns or first_s * 1e9 >= self.end_ns:
            raise InputError(
                f"{reference.path}: at an offset of {settings.offset_s:+.0f} s it has no time in "
                f"common with {self.bag.path}; give another --offset"
            )
        self.topics |= {topic.path(recording.bed): topic for topic in track.topics}
        return track
