"""What can be wrong with a virtual bed."""

from dataclasses import dataclass

import numpy as np

from bed_drivers.virtual.curves import Array

# A diaphragm pump of an air mattress: its strokes fall among heart rates, which is the danger.
PUMP_STROKES_HZ = 1.1
_PUMP_MOTOR_HZ = 23.0
_MAINS_HZ = 50.0


@dataclass(frozen=True)
class Flaws:
    """Dead cells read 0 and stuck ones a constant. `noise` scales every sensor's noise.

    The rest concerns strips and accelerometers. After each change of position their gain is up to
    `turn_gain` times above or below the usual one. Strips without `static_load` are piezo film.
    """

    dead_rows: tuple[int, ...] = ()
    dead_columns: tuple[int, ...] = ()
    dead_cells: tuple[tuple[int, int], ...] = ()
    stuck_cells: tuple[tuple[int, int], ...] = ()
    pump: bool = False
    noise: float = 1.0
    turn_gain: float = 1.0
    static_load: bool = True
    mains_hum: bool = False
    drift: bool = False


def mains(times_s: Array) -> Array:
    """Return hum of amplitude 1, whose frequency strays by 0.04 Hz as a grid's does."""
    return np.sin(2 * np.pi * _MAINS_HZ * times_s + 4 * np.sin(2 * np.pi * times_s / 100))


def pump(times_s: Array) -> tuple[Array, Array]:
    """Return the ripple of a pump's strokes and the hum of its motor, each of amplitude near 1."""
    turn = 2 * np.pi * PUMP_STROKES_HZ * times_s
    ripple = np.sin(turn) + 0.3 * np.sin(2 * turn)
    return ripple, np.sin(2 * np.pi * _PUMP_MOTOR_HZ * times_s) * (1 + 0.3 * ripple)
