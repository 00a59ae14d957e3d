"""The kinds of alert."""

from dataclasses import dataclass

from bed_common.results import Priority


@dataclass(frozen=True, slots=True)
class Kind:
    """A `latching` alert stays on the page after its cause has ended, until it is acknowledged."""

    title: str
    priority: Priority
    technical: bool = False
    latching: bool = False


KINDS = {
    "bed_exit": Kind("Left the bed", Priority.HIGH, latching=True),
    "on_edge": Kind("On the edge", Priority.MEDIUM),
    "out_of_bed": Kind("Not back in bed", Priority.HIGH, latching=True),
    "turn_overdue": Kind("Turn overdue", Priority.LOW),
    "heart_rate": Kind("Heart rate", Priority.HIGH, latching=True),
    "breathing_rate": Kind("Breathing rate", Priority.HIGH, latching=True),
    "breathing_pause": Kind("Breathing pause", Priority.HIGH, latching=True),
    "no_vitals": Kind("No sign of life", Priority.HIGH, latching=True),
    "shaking": Kind("Shaking", Priority.HIGH, latching=True),
    "vitals_unknown": Kind("Vitals unknown", Priority.MEDIUM),
    "sensor_silent": Kind("Sensor silent", Priority.MEDIUM, technical=True),
    "host_silent": Kind("Unreachable", Priority.MEDIUM, technical=True),
    "not_recording": Kind("Not recording", Priority.LOW, technical=True),
    "disk_full": Kind("Disk space", Priority.LOW, technical=True),
    "route_failing": Kind("Alerts not delivered", Priority.MEDIUM, technical=True),
    "station_silent": Kind("Station unreachable", Priority.MEDIUM, technical=True),
    "alerts_silent": Kind("Host not alerting", Priority.MEDIUM, technical=True),
    "page_down": Kind("Page not served", Priority.MEDIUM, technical=True),
    "plan_refused": Kind("Care plan not in force", Priority.MEDIUM, technical=True),
}
# The room's sensors feed no alert about the person, so their loss can wait for the morning.
ROOM_SILENT = "sensor_silent:environment"
# An overloaded host has stopped measuring a rate.
SHED = "sensor_silent:shed"
# With one rate known, the person is seen to be alive.
_NOTICES = (ROOM_SILENT, "vitals_unknown:heart_rate", "vitals_unknown:breathing_rate")
# What an empty bed raises.
WHEREABOUTS = ("bed_exit", "on_edge", "out_of_bed")


def priority_of(cause: str) -> Priority:
    return Priority.LOW if cause in _NOTICES else KINDS[kind_of(cause)].priority


def title_of(cause: str) -> str:
    return "Host overloaded" if cause == SHED else KINDS[kind_of(cause)].title


def kind_of(cause: str) -> str:
    """Return the kind of a cause: `<kind>`, or `<kind>:<part>` where parts fail separately."""
    return cause.partition(":")[0]


def is_local(cause: str) -> bool:
    """Tell whether a fault is seen by one process alone, which alone can then say that it ended."""
    kinds = ("host_silent", "route_failing", "station_silent", "alerts_silent", "page_down")
    return kind_of(cause) in kinds or cause in ("disk_full:station", "disk_full:host")
