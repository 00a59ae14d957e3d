"""The polysomnogram of a virtual bed's sleeper, on a clock of its own."""

import numpy as np

from bed_common.samples import Waveform
from bed_drivers.virtual.curves import Array, generator
from bed_drivers.virtual.physiology import at_each_beat
from bed_drivers.virtual.script import Script

ECG_RATE_HZ = 250.0
BELT_RATE_HZ = 25.0
_AGES_S = np.arange(-0.25, 0.45, 0.001)
# The P, Q, R, S and T waves: seconds from R, width in seconds, and millivolts.
_WAVES = (
    (-0.16, 0.022, 0.12),
    (-0.028, 0.008, -0.12),
    (0.0, 0.01, 1.1),
    (0.028, 0.009, -0.25),
    (0.25, 0.045, 0.28),
)


def reference(
    script: Script, duration_s: float, *, offset_s: float = 0.0, drift_ppm: float = 0.0
) -> list[Waveform]:
    """Return the channels ECG, Thorax, Abdomen and Flow, with times from 0.

    Script time is `offset_s + time * (1 + drift_ppm / 1e6)`. Before the script starts the channels
    hold only noise, like leads that are not yet on.
    """
    rng = generator(script.seed, "reference")

    def clock(rate_hz: float) -> tuple[Array, Array]:
        own_s = np.arange(round(duration_s * rate_hz)) / rate_hz
        return own_s, offset_s + own_s * (1 + drift_ppm / 1e6)

    def channel(label: str, unit: str, times_s: Array, rate_hz: float, clean: Array) -> Waveform:
        values = (clean + 0.015 * rng.standard_normal(len(clean))).astype(np.float32)
        return Waveform(times_s, values, rate_hz, simulated=True, label=label, unit=unit)

    own_s, script_s = clock(ECG_RATE_HZ)
    beats_s = script.beats(offset_s - 1, script_s.max(initial=offset_s) + 1)
    shape = np.sum(
        [mv * np.exp(-0.5 * ((_AGES_S - at) / width) ** 2) for at, width, mv in _WAVES], 0
    )
    ecg = channel("ECG", "mV", own_s, ECG_RATE_HZ, at_each_beat(script_s, beats_s, _AGES_S, shape))

    own_s, script_s = clock(BELT_RATE_HZ)
    chest = script.breathing(script_s)
    motion = script.timeline(script_s.max(initial=0.0)).motion(script_s)
    jolts = 2 * motion * np.sin(5.1 * script_s) * np.cos(1.7 * script_s)
    flow = (script.breathing(script_s + 0.1) - script.breathing(script_s - 0.1)) / 0.3
    belts = {"Thorax": chest + jolts, "Abdomen": 0.8 * chest - jolts, "Flow": flow}
    return [ecg, *(channel(label, "", own_s, BELT_RATE_HZ, wave) for label, wave in belts.items())]
