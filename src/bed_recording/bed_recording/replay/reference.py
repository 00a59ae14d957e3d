"""A polysomnogram and its scored stages as messages on a bed's clock."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import replace
from heapq import merge
from operator import itemgetter

import numpy as np

from bed_common import topics
from bed_common.names import numbered
from bed_common.results import EPOCH_S, Hypnogram, Sleep, SleepStage
from bed_common.samples import Waveform
from bed_common.topics import Topic
from bed_recording.bags.schemas import encode
from bed_recording.bags.storage import Message
from bed_recording.bags.writer import timed_messages
from bed_recording.edf.channels import ChannelFile
from bed_recording.edf.header import Channel
from bed_recording.psg.alignment import Alignment
from bed_recording.psg.reference import Reference

SLEEP_STAGE = replace(topics.SLEEP_STAGE, name="reference/sleep_stage")
HYPNOGRAM = replace(topics.HYPNOGRAM, name="reference/hypnogram")
# The file is read this much at a time, and sent a second at a time.
READ_S = 30
# In place of a topic, this only marks that time has passed.
NOTHING = ""


class ReferenceTrack:
    """`origin_s` is the time of the bed's first sample, from which `alignment` counts."""

    def __init__(self, reference: Reference, alignment: Alignment, bed: str, origin_s: float):
        self._reference, self._bed = reference, bed
        self._alignment = replace(alignment, offset_s=origin_s + alignment.offset_s)
        self._channels = _channel_topics(reference.edf) if reference.edf else {}
        self.topics = [*self._channels, *((SLEEP_STAGE, HYPNOGRAM) if reference.hypnogram else ())]
        self.span_s = tuple(map(self._alignment.to_bed_s, reference.span_s))

    def messages(
        self, start_ns: int, end_ns: int, heard: Callable[[str], bool]
    ) -> Iterator[Message]:
        """Yield the messages of a span in order. A channel is read only while it is `heard`."""
        start_s, end_s = (self._alignment.to_reference_s(ns / 1e9) for ns in (start_ns, end_ns))
        parts = []
        if stages := self._reference.hypnogram:
            parts.append(self._stages(stages, start_ns, start_s, end_s))
        if edf := self._reference.edf:
            parts.append(self._signals(edf, start_s, end_s, heard))
        return merge(*parts, key=itemgetter(1))

    def _stages(
        self, scored: Hypnogram, start_ns: int, start_s: float, end_s: float
    ) -> Iterator[Message]:
        """Yield the whole hypnogram, and then each epoch as it starts."""
        for _, data in encode(self._on_bed_clock(scored), self._bed, HYPNOGRAM):
            yield HYPNOGRAM.path(self._bed), start_ns, data
        for index, code in enumerate(scored.stages.tolist()):
            from_s = scored.time_s + index * EPOCH_S
            time_s = self._alignment.to_bed_s(from_s)
            if start_s - EPOCH_S < from_s < end_s and time_s >= 0:
                quality = float(scored.qualities[index])
                stage = SleepStage(
                    time_s=time_s, stage=Sleep(code), quality=quality, method=scored.method
                )
                ((time_ns, data),) = encode(stage, self._bed, SLEEP_STAGE)
                yield SLEEP_STAGE.path(self._bed), max(time_ns, start_ns), data

    def _on_bed_clock(self, scored: Hypnogram) -> Hypnogram:
        """Give each 30 s of the bed the stage at its middle, so that no drift adds up."""
        first_s, stretch = self._alignment.to_bed_s(scored.time_s), self._alignment.stretch
        # A stamp cannot be negative, and a bag of simulated time may start at 0.
        first = max(0, math.ceil(-first_s / EPOCH_S))
        middles = np.arange(first, round(len(scored.stages) * stretch)) + 0.5
        at = np.minimum(middles / stretch, len(scored.stages) - 1).astype(int)
        return replace(
            scored,
            time_s=first_s + first * EPOCH_S,
            stages=scored.stages[at],
            qualities=scored.qualities[at],
        )

    def _signals(
        self, edf: ChannelFile, start_s: float, end_s: float, heard: Callable[[str], bool]
    ) -> Iterator[Message]:
        for first_s, last_s in edf.windows(READ_S):
            read: dict[Topic, Waveform] = {}
            first_s, last_s = max(first_s, start_s), min(last_s, end_s)
            for second in range(math.floor(first_s), math.ceil(last_s)):
                found: list[Message] = []
                for topic, channel in self._channels.items():
                    if heard(name := topic.path(self._bed)):
                        if topic not in read:
                            read[topic] = edf.read(channel, first_s, last_s)
                        timed = timed_messages(self._second(read[topic], second), self._bed, topic)
                        found += [(name, time_ns, data) for time_ns, data in timed]
                yield from sorted(found, key=itemgetter(1))
                # Without this, a merge would run through the whole file while nobody listens.
                until_s = self._alignment.to_bed_s(min(second + 1.0, last_s))
                yield NOTHING, round(until_s * 1e9), b""

    def _second(self, block: Waveform, second: int) -> Waveform:
        block = block.cut(*block.times_s.searchsorted([second, second + 1]))
        block.times_s = self._alignment.to_bed_s(block.times_s)
        block.rate_hz /= self._alignment.stretch
        return block


def _channel_topics(edf: ChannelFile) -> dict[Topic, Channel]:
    """Name each channel's topic after its label, numbered where that is taken."""
    stems = [SLEEP_STAGE.name, HYPNOGRAM.name]
    for channel in edf.channels:
        plain = unicodedata.normalize("NFKD", channel.label).encode("ascii", "ignore").decode()
        words = re.findall("[a-z0-9]+", plain.lower())
        if not words or words[0][0].isdigit():
            words.insert(0, "channel")
        stems.append(f"reference/{'_'.join(words)}")
    named = zip(numbered(stems)[2:], edf.channels, strict=True)
    return {replace(topics.BREATHING_WAVE, name=name): channel for name, channel in named}
