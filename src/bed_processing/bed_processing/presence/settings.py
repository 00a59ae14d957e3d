"""The settings of presence and movement."""

from dataclasses import dataclass

from bed_common.settings import setting

_WATCHING = "the watch for exits and signs of life would have to start afresh"


@dataclass(frozen=True)
class CareSettings:
    method: str = setting(
        "auto", "How presence and movement are found.", choices=("auto",), fixed_because=_WATCHING
    )
    edge_m: float = setting(
        0.25,
        "Someone who sits within this distance of the mat's side is on the edge, in m.",
        minimum=0.0,
        maximum=1.0,
        fixed_because=_WATCHING,
    )
    unloaded_v: float = setting(
        0.6,
        "Strips that read less than this before any sign of life are an empty bed, in V.",
        minimum=0.0,
        fixed_because=_WATCHING,
    )
