"""What the earlier stages know about a second, in the terms that breathing needs."""

from bed_common.results import Movement, Occupancy, Presence, Reason
from bed_common.samples import Accelerometers, Block, GivenBreathing, Pressure, Strips
from bed_processing.stage import Tick

# The spacing of the rows of `BreathingRate`.
ROW_S = 5
# The inputs that can show breathing, best first, and their names in `BreathingRate.source`.
SOURCES: dict[type[Block], str] = {
    GivenBreathing: "breathing",
    Pressure: "pressure",
    Strips: "strips",
    Accelerometers: "accelerometers",
}
USABLE, _EMPTY = Reason.NONE, Occupancy.EMPTY


def measured_occupancy(tick: Tick) -> Occupancy:
    """Return what the mat says of this second; UNKNOWN where it is only assumed."""
    presence = tick.latest(Presence)
    if presence is None or presence.assumed:
        return Occupancy.UNKNOWN
    return presence.state


def hindrance(tick: Tick) -> Reason:
    """Return why this second can show no breathing, or NONE."""
    presence, movement = tick.latest(Presence), tick.latest(Movement)
    if presence and presence.state is _EMPTY and not presence.assumed:
        return Reason.EMPTY_BED
    return Reason.MOVEMENT if movement and movement.moving else USABLE
