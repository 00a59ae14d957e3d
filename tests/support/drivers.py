"""A driver on a pseudo-terminal, with a host clock that the test moves."""

import numpy as np

from bed_common.mats import PROFILES
from bed_common.samples import Accelerometers, Environment, Pressure, Sound, join
from bed_drivers.devices.device import OFFBEAT_POLL_S, POLL_S
from bed_drivers.kinds import make_device
from bed_drivers.settings import DEVICE_SETTINGS
from bed_drivers.timing.host import HostClock
from bed_drivers.twins.boards import BoardTwin
from bed_drivers.twins.pty import Pty

EPOCH_S = 1_800_000_000.0
STEP_S = 0.125


def next_poll_s(time_s):
    return np.minimum(
        *((time_s // step_s + 1) * step_s + 1e-9 for step_s in (POLL_S, OFFBEAT_POLL_S))
    )


class Rig:
    """One device. `time_s` is the steady clock, and true time; stamps add `epoch_s`."""

    def __init__(self, folder, kind="collector", bed="bed_1", owners=None, **settings):
        self.name = f"{bed}/{kind}"
        self.time_s, self.epoch_s = 0.0, EPOCH_S
        self.link = folder / f"{bed}-{kind}"
        self.pty = None
        self.clock = HostClock(lambda: self.epoch_s + self.time_s, lambda: self.time_s)
        settings = DEVICE_SETTINGS[kind](**{"port": str(self.link), **settings})
        self.device = make_device(self.name, settings, self.clock, {} if owners is None else owners)
        self.twin = BoardTwin(kind, self.name) if kind != "text_mat" else None
        self.blocks = []

    def plug(self, link=None):
        self.pty = Pty(link or self.link)
        return self

    def unplug(self):
        if self.pty:
            self.pty.close()
        self.pty = None

    def close(self):
        self.device.close()
        self.unplug()

    def poll(self):
        self.clock.refresh()
        self.blocks += self.device.poll()

    def wait(self, until_s):
        """Poll as the node does, up to that time."""
        while (poll_s := float(next_poll_s(self.time_s))) <= until_s:
            self.time_s = poll_s
            self.poll()
        self.time_s = until_s

    def play(self, seconds, source=None, damage=lambda data: data):
        """Send `source(start_s, end_s)` through the twin, a step at a time."""
        for _ in range(round(seconds / STEP_S)):
            start_s = self.time_s
            self.wait(start_s + STEP_S)
            data = self.twin.encode((source or ramps)(start_s, self.time_s), self.time_s)
            if self.pty:
                self.pty.write(damage(data))

    def got(self, kind):
        return join([block for block in self.blocks if isinstance(block, kind)])

    @property
    def health(self):
        return self.device.health()

    @property
    def state(self):
        return self.health.values["state"]


def grid(start_s, end_s, rate_hz):
    numbers = np.arange(np.ceil(start_s * rate_hz), np.ceil(end_s * rate_hz))
    return numbers / rate_hz, numbers.astype(np.float32)


def ramps(start_s, end_s):
    """Samples that hold their own number, so that a wrong value or stamp shows."""
    times_s, numbers = grid(start_s, end_s, 8)
    frames = np.tile((numbers % 1000)[:, None, None], (1, 13, 15))
    blocks = [Pressure(times_s, frames, 8.0, mat=PROFILES["pisa"])]
    times_s, numbers = grid(start_s, end_s, 128)
    axes = np.tile((numbers % 16000 * 0.00980665)[:, None, None], (1, 3, 3))
    blocks.append(Accelerometers(times_s, axes, 128.0))
    times_s, numbers = grid(start_s, end_s, 20)
    blocks.append(Sound(times_s, numbers % 2500 / 100, 20.0))
    times_s, numbers = grid(start_s, end_s, 1)
    blocks.append(Environment(times_s, np.outer(numbers % 125, [1, 0, 1]), 1.0))
    return [block for block in blocks if len(block)]


def stamp_errors_s(block, epoch_s=EPOCH_S):
    """Return how late each sample of `ramps` is stamped, after checking its values."""
    values = block.values.reshape(len(block), -1)
    seconds = {Pressure: 1 / 8, Accelerometers: 1 / 128 / 0.00980665, Sound: 5.0, Environment: 1.0}
    assert (values[:, 0] == values[:, -1]).all()
    true_s = values[:, 0].astype(float) * seconds[type(block)]
    return (block.times_s - epoch_s - true_s + 62.5) % 125 - 62.5
