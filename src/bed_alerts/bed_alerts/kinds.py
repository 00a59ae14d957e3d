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
    "sensor_silent": Kind("Sensor silent", Priority.MEDIUM, technical=True),
    "host_silent": Kind("Unreachable", Priority.MEDIUM, technical=True),
    "not_recording": Kind("Not recording", Priority.LOW, technical=True),
    "disk_full": Kind("Disk space", Priority.LOW, technical=True),
}
# The room's sensors feed no alert about the person, so their loss can wait for the morning.
ROOM_SILENT = "sensor_silent:environment"


def priority_of(cause: str) -> Priority:
    return Priority.LOW if cause == ROOM_SILENT else KINDS[kind_of(cause)].priority


def kind_of(cause: str) -> str:
    """Return the kind of a cause: `<kind>`, or `<kind>:<part>` where parts fail separately."""
    return cause.partition(":")[0]
