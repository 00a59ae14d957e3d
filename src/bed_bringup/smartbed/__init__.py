"""Breathing, heart rate, posture and sleep from a sensor mattress, without ROS.

Arrays or paths go in, and plain results come out, which convert to pandas and draw themselves.
Bad input raises `InputError`, a `ValueError` that names the cause.

>>> import smartbed
>>> strips = smartbed.simulate(minutes=2, script="steady", sensors=["strip"]).signals["strip"]
>>> rates = smartbed.heart_rate(strips.values, strips.rate_hz)
>>> list(rates.to_pandas())
['time_s', 'per_minute', 'quality', 'reason']
"""

from bed_common.errors import InputError
from smartbed.arrays import breathing_rate, heart_rate, posture, sleep_stages
from smartbed.files import Analysis, Comparison, analyze, compare, read
from smartbed.results import Events, Postures, Presences, Rates, SleepStages, Table
from smartbed.signals import Recording, Signal
from smartbed.simulation import simulate

__all__ = [
    "Analysis",
    "Comparison",
    "Events",
    "InputError",
    "Postures",
    "Presences",
    "Rates",
    "Recording",
    "Signal",
    "SleepStages",
    "Table",
    "analyze",
    "breathing_rate",
    "compare",
    "heart_rate",
    "posture",
    "read",
    "simulate",
    "sleep_stages",
]
