"""Writes samples to a new bag, without ROS."""

from pathlib import Path
from types import TracebackType
from typing import Self

from bed_common import samples
from bed_common.errors import InputError
from bed_common.topics import BY_SAMPLE, Sample, Topic
from bed_recording.bags.mcap_writer import PackedMcap, Tally
from bed_recording.bags.metadata import write_metadata
from bed_recording.bags.schemas import encode, topic_info

# A replay delivers a message whole, so a longer one would delay live results.
MESSAGE_S = 1.0
_ONE_PER_MESSAGE = (samples.Pressure, samples.Environment)


class BagWriter:
    """A bag in a new or empty folder. Samples may come in blocks of any length and in any order.

    A message is filed at the time of its last sample, which is when a recorder would hear it.
    """

    def __init__(self, path: Path) -> None:
        self.path = Path(path)
        try:
            if self.path.exists() and (not self.path.is_dir() or any(self.path.iterdir())):
                raise InputError(f"{path}: it exists already; name a new folder for the bag")
            self.path.mkdir(parents=True, exist_ok=True)
            self._name = f"{self.path.resolve().name.lstrip('.')}_0.mcap"
            self._file = PackedMcap(self.path / self._name)
        except OSError as error:
            raise self._refusal(error) from None
        self._tally = Tally()

    def write(self, bed: str, sample: Sample, topic: Topic | None = None) -> None:
        """Add a block or a result, by default on the topic of its type."""
        topic = topic or BY_SAMPLE[type(sample)]
        name = topic.path(bed)
        try:
            messages = [(name, *timed) for timed in timed_messages(sample, bed, topic)]
        except ValueError as error:
            raise InputError(f"{self.path}: {name}: {error}") from None
        if not messages:
            return
        try:
            if name not in self._tally.topics:
                self._tally.topics[name] = topic_info(bed, topic)
                self._file.add_topic(self._tally.topics[name])
            for message in messages:
                self._file.write(*message)
        except OSError as error:
            raise self._refusal(error) from None
        self._tally.add(messages)

    def close(self) -> None:
        try:
            self._file.close()
            write_metadata(self.path, {self._name: self._tally.contents()})
        except OSError as error:
            raise self._refusal(error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        if error is None:
            self.close()
        else:
            # An interruption may have come in mid-chunk; what is written reads as a torn bag.
            self._file.abandon()

    def _refusal(self, error: OSError) -> InputError:
        return InputError(f"{self.path}: the bag cannot be written: {error.strerror}")


def timed_messages(sample: Sample, bed: str, topic: Topic) -> list[tuple[int, bytes]]:
    """Return the CDR of each message that carries a sample, after the time when it is due."""
    if not isinstance(sample, samples.Block) or isinstance(sample, _ONE_PER_MESSAGE):
        return encode(sample, bed, topic)
    timed = []
    start, times_s = 0, sample.times_s
    while start < len(sample):
        limit_s = times_s[start] + MESSAGE_S - 0.5 / sample.rate_hz
        stop = max(start + 1, int(times_s.searchsorted(limit_s)))
        last_ns = round(float(times_s[stop - 1]) * 1e9)
        timed += [(last_ns, data) for _, data in encode(sample.cut(start, stop), bed, topic)]
        start = stop
    return timed
