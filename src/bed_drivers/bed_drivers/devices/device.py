"""What all drivers share: being polled, counting, and saying how they are."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import StrEnum

from bed_common.health import Health, Level
from bed_common.samples import Block
from bed_common.topics import BY_SAMPLE
from bed_drivers.timing.host import HostClock

# All devices are polled this often. It shares no small multiple with any device's rhythm, so some
# frame always arrives just before a poll, and that frame sets the device's clock.
POLL_S = 0.0459
# Further polls, out of step with those, for a device whose clock is so far off that it is in step.
OFFBEAT_POLL_S = 0.3605
# A device that cannot be opened is tried this often.
RETRY_S = 0.25
# Losses and other passing troubles are warned of for this long.
WARNING_S = 30.0
RATE_WINDOW_S = 10.0


class State(StrEnum):
    OK = "ok"
    STARTING = "starting"
    MISSING = "missing"
    BUSY = "busy"
    NOT_PERMITTED = "not_permitted"
    SILENT = "silent"
    UNREADABLE = "unreadable"
    WRONG_DEVICE = "wrong_device"


class DeviceError(Exception):
    """Why a device gives no samples. The text says what to do."""

    def __init__(self, state: State, text: str) -> None:
        super().__init__(text)
        self.state = state


@dataclass(slots=True)
class _Rate:
    """Samples per second of sample time, losses included."""

    since_s: float
    last_s: float
    count: int = 0
    settled_hz: float = math.nan

    def add(self, count: int, last_s: float) -> None:
        broken = not 0 <= last_s - self.last_s < RATE_WINDOW_S
        self.count, self.last_s = self.count + count, last_s
        if broken:
            self.since_s, self.count = last_s, 0
        elif last_s - self.since_s >= RATE_WINDOW_S:
            self.settled_hz = self.count / (last_s - self.since_s)
            self.since_s, self.count = last_s, 0

    def hz(self) -> float:
        if math.isnan(self.settled_hz) and self.last_s > self.since_s:
            return self.count / (self.last_s - self.since_s)
        return self.settled_hz


class Device(ABC):
    """A driver. Nothing that it does blocks, and no fault of the hardware raises."""

    def __init__(self, clock: HostClock) -> None:
        self.device_id = ""
        self.simulated = False
        self._clock = clock
        self._rates: dict[type[Block], _Rate] = {}
        self._passing: dict[str, tuple[float, str]] = {}

    @property
    def descriptor(self) -> int | None:
        """Return a file that is readable when there are samples; then other polls may be few."""
        return None

    @property
    def settled(self) -> bool:
        """Tell whether the offbeat polls alone would lose nothing."""
        return False

    def poll(self) -> list[Block]:
        """Return the samples that are due. Call it every `POLL_S`."""
        blocks = self._read()
        for block in blocks:
            last_s = float(block.times_s[-1])
            rate = self._rates.get(type(block))
            if rate is None:
                first_s = float(block.times_s[0])
                rate = self._rates[type(block)] = _Rate(first_s, first_s, count=-1)
            rate.add(len(block), last_s)
        return blocks

    def health(self) -> Health:
        """Return ERROR while samples are missing, and WARN while they are starting or flawed."""
        error = self._error()
        values: dict[str, object] = {
            "state": error.state if error else State.OK,
            "device_id": self.device_id,
            "simulated": str(self.simulated).lower(),
        }
        for kind, rate in self._rates.items():
            values[f"{BY_SAMPLE[kind].name}_hz"] = f"{rate.hz():.4g}"
        values |= self._values()
        if error:
            level = Level.WARN if error.state is State.STARTING else Level.ERROR
            return Health(level, str(error), values)
        if warnings := self._warnings():
            return Health(Level.WARN, "; ".join(warnings), values)
        return Health(
            Level.OK, "receiving simulated data" if self.simulated else "receiving", values
        )

    @abstractmethod
    def close(self) -> None:
        """Let go of the hardware."""

    @abstractmethod
    def _read(self) -> list[Block]: ...

    @abstractmethod
    def _error(self) -> DeviceError | None: ...

    @abstractmethod
    def _values(self) -> dict[str, object]: ...

    def _warnings(self) -> list[str]:
        now_s = self._clock.steady_s()
        return [text for until_s, text in list(self._passing.values()) if now_s < until_s]

    def _warn(self, subject: str, text: str, for_s: float = WARNING_S) -> None:
        """Warn for a while, in place of the last warning on that subject."""
        self._passing[subject] = self._clock.steady_s() + for_s, text
