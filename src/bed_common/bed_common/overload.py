"""What an overloaded host leaves out, by the level that its processing reports as `shed`."""

from bed_common.health import Health

# The level from which each stage is shed. The care stage never is.
SHED_FROM = {"sleep": 1, "posture": 1, "pressure": 1, "heart": 2, "breathing": 3}
SHED_WORDS = (
    "",
    "sleep, posture and pictures are left out",
    "sleep, posture, pictures and the heart rate are left out",
    "sleep, posture, pictures and both rates are left out",
)


def shed_stages(processing: Health | None) -> list[str]:
    """Return the stages that a bed's processing says it leaves out."""
    level = str(processing.values.get("shed")) if processing else ""
    return [name for name, first in SHED_FROM.items() if level.isdecimal() and int(level) >= first]
