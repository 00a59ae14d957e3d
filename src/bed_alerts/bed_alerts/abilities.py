"""Which alerts a bed's sensors cannot give."""

from collections.abc import Iterable

from bed_alerts.kinds import KINDS
from bed_common import topics

_MAT, _VIBRATION = topics.PRESSURE.name, {topics.STRIPS.name, topics.ACCELEROMETERS.name}


def unavailable_alerts(sensors: Iterable[str]) -> dict[str, str]:
    """Return the reason for each kind of alert that a bed with these raw topics never raises."""
    given = set(sensors)
    mat, vibration = _MAT in given, bool(given & _VIBRATION)
    if not mat and not vibration:
        reason = "The bed has no mat, strips or accelerometers."
        return {name: reason for name, kind in KINDS.items() if not kind.technical}
    if not mat:
        return dict.fromkeys(("on_edge", "turn_overdue"), "The bed has no pressure mat.")
    return {} if vibration else {"heart_rate": "The bed has no strips or accelerometers."}
