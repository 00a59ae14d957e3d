"""Virtual beds behind pseudo-terminals, whose sleepers get up and lie down when a test says so."""

import threading

from bed_common.samples import Accelerometers, Pressure
from bed_drivers.twins.ward import ACCELEROMETER_RATE_HZ, Ward, WardSettings
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.script import Script


class SleepersOnCue:
    """Each bed has a collector at `port(bed)`, and starts occupied."""

    def __init__(self, beds, folder):
        self._folder, self._lock, self._stop = folder, threading.Lock(), threading.Event()
        self._ward = Ward(beds, WardSettings(str(folder), kinds=("collector",)))
        self._start_s = self._ward.time_s
        self._steps = {bed: [(0.0, "supine")] for bed in beds}
        for bed in beds:
            self._rewrite(bed)
        self._thread = threading.Thread(target=self._play, daemon=True)
        self._thread.start()

    def device(self, bed):
        return {"kind": "collector", "port": str(self._folder / f"{bed}-collector")}

    def get_up(self, bed):
        """Return the time from which the bed will be empty."""
        script = self._move(bed, "empty")
        events = script.events(self._steps[bed][-1][0] + 60)
        return self._start_s + max(x.time_s for x in events if x.kind == "bed_exit")

    def lie_down(self, bed):
        self._move(bed, "supine")

    def close(self):
        self._stop.set()
        self._thread.join()
        self._ward.close()

    def _move(self, bed, position):
        with self._lock:
            self._steps[bed].append((self._ward.time_s - self._start_s + 1.0, position))
            return self._rewrite(bed)

    def _rewrite(self, bed):
        script = Script(1)
        for time_s, position in self._steps[bed]:
            script.at(time_s, position)
        virtual = VirtualBed(
            script,
            sensors=(Pressure, Accelerometers),
            start_s=self._start_s,
            accelerometer_rate_hz=ACCELEROMETER_RATE_HZ,
        )
        virtual.skip(self._ward.time_s)
        self._ward._beds[bed] = virtual
        return script

    def _play(self):
        while not self._stop.wait(0.03):
            with self._lock:
                self._ward.step()
