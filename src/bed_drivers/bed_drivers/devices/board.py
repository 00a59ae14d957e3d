"""A device that speaks the framed protocol: identity, losses, resets and sample times."""

import math
from abc import abstractmethod
from collections.abc import Iterable

from bed_common.samples import Block
from bed_drivers.devices.device import DeviceError, State
from bed_drivers.devices.port import Port
from bed_drivers.devices.serial_device import SILENT_S, SerialDevice
from bed_drivers.protocol import frames
from bed_drivers.protocol.frames import Frame, FrameDecoder, counter_step_us
from bed_drivers.protocol.payloads import LAYOUT_BYTES, TIME, Content, read_layout
from bed_drivers.settings import DeviceSettings
from bed_drivers.timing.device_clock import DeviceClock
from bed_drivers.timing.host import HostClock
from bed_drivers.timing.stream import BLOCK_S, MAT_BLOCK_S, SOUND_BLOCK_S, Samples, Stream

# A start bit, eight data bits and a stop bit.
BITS_PER_BYTE = 10
# A board's clock is known after this long. A serial port holds 4 kB before it stops its adapter,
# so a board that sends more than the second is always polled often.
SETTLED_S, SETTLED_BYTES_PER_S = 5.0, 8000
KIND_OF_CONTENT: dict[int, str] = {
    Content.MAT: "collector",
    Content.ACCELERATION: "collector",
    Content.ROOM: "environment",
    Content.SOUND: "environment",
    Content.VOLTAGES: "strips",
}
_BLOCKS_S = {Content.MAT: MAT_BLOCK_S, Content.SOUND: SOUND_BLOCK_S}

# The name of the device that each board belongs to, by its id. One host's drivers share it.
Owners = dict[str, str]


class Board(SerialDevice):
    """`name` is `<bed>/<kind>`. With an `expected_id`, every other board is refused."""

    def __init__(
        self,
        name: str,
        settings: DeviceSettings,
        contents: Iterable[Content],
        clock: HostClock,
        owners: Owners,
        expected_id: str = "",
    ) -> None:
        super().__init__(Port(settings.port, settings.baud, follow_adapter=True), clock)
        self._name, self._owners, self._expected_id = name, owners, expected_id
        if expected_id:
            owners[expected_id] = name
        self._decoder = FrameDecoder()
        self._device_clock = DeviceClock()
        self._streams = {
            int(content): Stream(self._device_clock, _BLOCKS_S.get(content, BLOCK_S))
            for content in contents
        }
        self._kind = KIND_OF_CONTENT[next(iter(self._streams))]
        self._content_s = dict.fromkeys(self._streams, -math.inf)
        self._last: Frame | None = None
        self._device_us = 0
        self._since_s = math.inf
        self._refusal: DeviceError | None = None
        self._lost_frames = self._resets = self._received_bytes = 0

    @abstractmethod
    def _block(self, content: int, samples: Samples) -> Block | None:
        """Return the samples in their units, or None if they are not what the settings say."""

    @property
    def descriptor(self) -> int | None:
        return self._port.descriptor

    @property
    def settled(self) -> bool:
        known_s = self._device_clock.age_s
        if known_s < SETTLED_S or self._clock.simulated:
            return False
        return self._received_bytes < SETTLED_BYTES_PER_S * (self._read_s - self._opened_s)

    @property
    def _told_the_time(self) -> bool:
        # Under simulated time, a few ms of delay on the link would be whole seconds of error.
        return self.simulated and self._clock.simulated

    def _connected(self) -> None:
        self._decoder.restart()
        self._refusal, self._since_s, self._received_bytes = None, math.inf, 0

    def _receive(self, data: bytes, arrival_s: float) -> list[Block]:
        blocks: list[Block] = []
        received = self._decoder.feed(data)
        self._received_bytes += len(data)
        for frame in received:
            last = self._last
            if KIND_OF_CONTENT.get(frame.content, self._kind) != self._kind:
                kind = KIND_OF_CONTENT[frame.content]
                self._refuse(frame, f"is a device of the kind {kind}, not {self._kind}")
            elif last is None or frame.identity != last.identity:
                blocks += self._quiet()
                if frame.content in KIND_OF_CONTENT and self._admit(frame):
                    self._restart()
                    self._accept(frame, arrival_s)
            elif frame != last:
                blocks += self._follow(last, frame, arrival_s)
                self._accept(frame, arrival_s)
        if self._refusal:
            self._port.try_elsewhere()
        return blocks + self._take() if received else blocks

    def _refuse(self, frame: Frame, cause: str) -> None:
        text = f"the board {frames.device_id(frame.identity)} on {self._port.path} {cause}"
        remedy = "swap the cables back, or correct the facility file and restart"
        self._refusal = DeviceError(State.WRONG_DEVICE, f"{text}: {remedy}")

    def _admit(self, frame: Frame) -> bool:
        found = frames.device_id(frame.identity)
        owner = self._owners.get(found, self._name)
        if owner != self._name:
            self._refuse(frame, f"belongs to {owner}")
            return False
        if self._expected_id and found != self._expected_id:
            self._refuse(frame, f"is not the expected {self._expected_id}")
            return False
        if self.device_id:
            self._owners.pop(self.device_id, None)
            text = f"the board changed from {self.device_id} to {found}"
            self._warn(
                "identity", f"{text}: check that it is this bed's, and set device_id", math.inf
            )
        self._owners[found] = self._name
        self.device_id, self.simulated = found, bool(frame.flags & frames.SIMULATED)
        self._device_clock.slope = 1.0
        return True

    def _follow(self, last: Frame, frame: Frame, arrival_s: float) -> list[Block]:
        """Carry the counter on to this frame. Return what had to be stamped before a break."""
        step_us = counter_step_us(last.sent_us, frame.sent_us)
        self._device_us += step_us
        rebooted = frame.boot != last.boot
        lost = (frame.sequence - last.sequence - 1) % frames.SEQUENCE_SPAN
        if rebooted or step_us < 0:
            self._resets += 1
            self._warn("reset", "the board restarted: if that goes on, check its power")
        else:
            if lost:
                self._lost_frames += lost
                self._warn(
                    "loss", "frames were lost: if that goes on, check the cable and the load"
                )
            if self._told_the_time or not self._device_clock.contradicts(
                self._device_us / 1e6, arrival_s
            ):
                return []
        blocks = self._quiet()
        self._restart()
        return blocks

    def _restart(self) -> None:
        self._device_clock.restart()
        for stream in self._streams.values():
            stream.restart()

    def _accept(self, frame: Frame, arrival_s: float) -> None:
        self._last, self._refusal = frame, None
        sent_s = self._device_us / 1e6
        if not self._told_the_time:
            # A pseudo-terminal takes no time to carry a frame.
            wire_bits = 0 if self.simulated else len(frame.payload) * BITS_PER_BYTE
            self._device_clock.observe(sent_s, arrival_s - wire_bits / self._port.baud)
        elif frame.content == Content.TIME and len(frame.payload) == TIME.size:
            (time_s,) = TIME.unpack(frame.payload)
            if 0 <= time_s < 2**31:
                self._device_clock.pin(sent_s, time_s)
        stream = self._streams.get(frame.content)
        if stream is None:
            return
        layout = read_layout(frame.content, frame.payload[:LAYOUT_BYTES])
        data = frame.payload[LAYOUT_BYTES:]
        if layout is None or not data or len(data) % layout.sample_bytes:
            self._decoder.bad_frames += 1
            return
        self._heard(arrival_s)
        self._content_s[frame.content] = arrival_s
        self._since_s = min(self._since_s, arrival_s)
        stream.add(sent_s - counter_step_us(frame.sampled_us, frame.sent_us) / 1e6, layout, data)

    def _quiet(self) -> list[Block]:
        return self._take(everything=True)

    def _take(self, *, everything: bool = False) -> list[Block]:
        offset_s = 0.0 if self._told_the_time else self._clock.offset_s
        if math.isnan(offset_s) or (self._told_the_time and not self._device_clock.ready):
            # There is no time to give these samples, and they must not pile up.
            for stream in self._streams.values():
                stream.restart()
        if not self._device_clock.ready:
            return []
        return [
            block
            for content, stream in self._streams.items()
            for samples in stream.take(offset_s, everything=everything)
            if (block := self._block(content, samples)) is not None
        ]

    def _unreadable(self) -> str:
        if (version := self._decoder.foreign_version) is not None:
            known = f"this driver reads version {frames.VERSION}"
            return (
                f"speaks protocol version {version}, and {known}: update smartbed or the firmware"
            )
        return (
            f"sends nothing readable at {self._port.baud} baud: check `baud` and the firmware, "
            "or use the kind text_mat for a sketch that prints numbers"
        )

    def _error(self) -> DeviceError | None:
        if error := self._failure or self._refusal or super()._error():
            return error
        for content, heard_s in self._content_s.items():
            if self._heard_s - max(heard_s, self._since_s) > SILENT_S:
                text = f"sends no {Content(content).name.lower()} frames"
                remedy = "check the firmware, or say in the settings that the sensor is not fitted"
                return DeviceError(State.SILENT, f"{self._port.path} {text}: {remedy}")
        return None

    def _values(self) -> dict[str, object]:
        return super()._values() | {
            "lost_frames": self._lost_frames,
            "bad_frames": self._decoder.bad_frames,
            "resets": self._resets,
            "clock_error_ppm": round((1 / self._device_clock.slope - 1) * 1e6),
        }
