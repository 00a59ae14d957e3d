"""Plays virtual beds into pseudo-terminals, in real time or faster."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from bed_common.errors import InputError, refusing
from bed_common.mats import PROFILES
from bed_common.settings import setting
from bed_drivers.twins.boards import SENSORS, make_twin
from bed_drivers.twins.pty import Pty
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script
from bed_drivers.virtual.script_file import load_script

# Samples are made this often, on the wall clock. Smaller steps cost more for the same samples.
STEP_S = 0.1
# No step is longer, which bounds the memory and the drivers' backlog on a slow machine.
MAX_STEP_S = 10.0
# Simulated time waits this long for a driver that has fallen behind, and then goes on without it.
PATIENCE_S = 10.0
# As the collector's firmware triggers them.
ACCELEROMETER_RATE_HZ = 128.0


@dataclass(frozen=True)
class WardSettings:
    folder: str = setting("", "Folder for the links <bed>-<kind> to the devices' ports.")
    speed: float = setting(
        1.0, "Simulated seconds per second; any but 1 publishes /clock.", minimum=0.1, maximum=1000
    )
    seed: int = setting(0, "Seed of the first bed; each further bed adds one.", minimum=0)
    script: tuple[str, ...] = setting(
        (), "One script for all beds, or one per bed: night, demo, or a script file."
    )
    start_s: float = setting(
        0.0, "Start of simulated time, in s since 1970; 0 is now.", minimum=0, maximum=2**31 - 1
    )
    kinds: tuple[str, ...] = setting(
        ("collector", "environment"), "Devices of each bed.", choices=tuple(SENSORS)
    )
    mat: str = setting("pisa", "Profile of the mats.", choices=tuple(PROFILES))


def _script(name: str, seed: int) -> Script:
    if name == "night":
        return Script.night(seed)
    return Script.demo(seed) if name in ("", "demo") else load_script(Path(name))


class Ward:
    """At speed 1 it keeps to the wall clock, like real devices.

    At any other speed it owns the time, `time_s`. That starts when a driver opens a port, and slows
    down for drivers that cannot keep up, so that no sample is lost.
    """

    def __init__(
        self,
        beds: Sequence[str],
        settings: WardSettings,
        steady_s: Callable[[], float] = time.monotonic,
    ) -> None:
        scripts = settings.script or ("",)
        if len(scripts) not in (1, len(beds)):
            raise InputError(f"there are {len(scripts)} scripts for {len(beds)} virtual beds")
        if not settings.folder:
            raise InputError("the virtual bed needs a `folder` for its ports")
        self.owns_time = settings.speed != 1
        self.time_s = self._start_s = settings.start_s or float(math.floor(time.time()))
        self._speed, self._steady_s = settings.speed, steady_s
        sensors = tuple(dict.fromkeys(kind for each in settings.kinds for kind in SENSORS[each]))
        self._beds = {
            bed: VirtualBed(
                _script(scripts[index % len(scripts)], settings.seed + index),
                mat=settings.mat,
                sensors=sensors,
                start_s=self.time_s,
                accelerometer_rate_hz=ACCELEROMETER_RATE_HZ,
            )
            for index, bed in enumerate(beds)
        }
        self._twins = {
            bed: {kind: make_twin(kind, f"{bed}/{kind}") for kind in settings.kinds} for bed in beds
        }
        folder = Path(settings.folder)
        with refusing(f"{folder}: the virtual ports cannot be made:", OSError):
            folder.mkdir(parents=True, exist_ok=True)
            self.ports = {
                (bed, kind): Pty(folder / f"{bed}-{kind}")
                for bed in beds
                for kind in self._twins[bed]
            }
        self._started = not self.owns_time
        self._zero_s = self._stepped_s = steady_s()
        self._drained_s = dict.fromkeys(self.ports, self._zero_s)

    def step(self) -> bool:
        """Send what is due, and tell whether a step was. Call it much more often than `STEP_S`."""
        now_s = self._steady_s()
        for key, port in self.ports.items():
            if port.backlog_bytes:
                port.write()
            if not port.backlog_bytes:
                self._drained_s[key] = now_s
        elapsed_s = now_s - self._stepped_s
        if elapsed_s < STEP_S:
            return False
        if not self.owns_time:
            self._play(min(self._wall_time_s(), self.time_s + MAX_STEP_S))
        elif any(0 < now_s - drained_s < PATIENCE_S for drained_s in self._drained_s.values()):
            return False
        elif self._started:
            self._play(self.time_s + min(elapsed_s * self._speed, MAX_STEP_S))
        else:
            self._started = any(port.attached for port in self.ports.values())
        self._stepped_s = now_s
        return True

    def close(self) -> None:
        for port in self.ports.values():
            port.close()

    def _wall_time_s(self) -> float:
        return self._start_s + (self._steady_s() - self._zero_s)

    def _play(self, until_s: float) -> None:
        # 1/64 s is exact both in microseconds and in binary, so whole seconds arrive as whole.
        simulated_s = math.ceil(until_s * 64) / 64
        for name, bed in self._beds.items():
            blocks = bed.read(until_s)
            for kind, twin in self._twins[name].items():
                sent_s = simulated_s if self.owns_time else self._wall_time_s()
                self.ports[name, kind].write(twin.encode(blocks, sent_s))
        self.time_s = until_s
