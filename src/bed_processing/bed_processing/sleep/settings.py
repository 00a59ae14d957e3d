"""Settings of the sleep stage."""

from dataclasses import dataclass

from bed_common.settings import setting

METHODS = ("auto", "laurino")


@dataclass(frozen=True)
class SleepSettings:
    method: str = setting("auto", "How sleep is staged.", choices=METHODS, live=True)
    model: str = setting(
        "",
        "A file from `smartbed train sleep` for that method; empty for the shipped model.",
        live=True,
    )
