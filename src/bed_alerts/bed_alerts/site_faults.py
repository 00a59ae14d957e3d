"""Faults of a whole process, which are told once in each wing rather than for every bed."""

from collections.abc import Mapping

from bed_alerts.delivery.dispatcher import Dispatcher
from bed_alerts.delivery.message import Place
from bed_alerts.equipment import Causes


def site_faults(
    places: Mapping[str, Place], shared: Causes, dispatcher: Dispatcher | None, origin: str
) -> dict[str, Causes]:
    """Return each bed's share of `shared` and of the routes that keep failing."""
    told: set[tuple[str, str]] = set()
    found = {}
    for bed, place in places.items():
        failing = dispatcher.failing(bed, place) if dispatcher else {}
        faults = shared | {f"route_failing:{origin}:{name}": x for name, x in failing.items()}
        found[bed] = {cause: x for cause, x in faults.items() if (place.wing, cause) not in told}
        told.update((place.wing, cause) for cause in faults)
    return found
