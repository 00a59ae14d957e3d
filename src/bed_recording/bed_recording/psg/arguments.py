"""What a user can say of a polysomnogram and its clock, and the flags that say it."""

import argparse
import math
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

from bed_common.errors import InputError
from bed_recording.options import (
    DEFAULTS,
    MAX_SPAN_S,
    InputOptions,
    add_hypnogram_arguments,
    names,
    number,
)

# Far beyond any crystal, and enough for a recorder that runs at 99 Hz and says 100.
MAX_DRIFT_PPM = 20_000.0


@dataclass(frozen=True)
class ReferenceOptions:
    """Each field is the flag of that name. `files` tells how to read the two files."""

    psg: Path | None = None
    hypnogram: Path | None = None
    ecg: str = ""
    breathing: tuple[str, ...] = ()
    offset_s: float | None = None
    drift_ppm: float | None = None
    trust_clocks: bool = False
    files: InputOptions = DEFAULTS
    # From the reference's start. Without them, the scoring's marks count.
    lights_off_s: float | None = None
    lights_on_s: float | None = None

    def __post_init__(self) -> None:
        """Refuse what contradicts itself or would have no effect."""
        given = self.offset_s is not None
        if (given or self.trust_clocks) and not (self.psg or self.hypnogram):
            raise InputError("--offset and --trust-clocks need --psg or --hypnogram")
        if (self.ecg or self.breathing) and not self.psg:
            raise InputError("--ecg and --breathing name channels of --psg, which is not given")
        if given and self.trust_clocks:
            raise InputError("give either --offset or --trust-clocks, not both")
        if self.drift_ppm is not None and not (given or self.trust_clocks):
            raise InputError("--drift needs --offset or --trust-clocks")
        if (self.lights_off_s or 0.0) >= (
            math.inf if self.lights_on_s is None else self.lights_on_s
        ):
            raise InputError("--lights-on must come after --lights-off")
        for flag, value, limit in (
            ("--offset", self.offset_s, MAX_SPAN_S),
            ("--drift", self.drift_ppm, MAX_DRIFT_PPM),
        ):
            if not abs(value or 0.0) <= limit:
                raise InputError(f"{flag} must be from -{limit:.0f} to {limit:.0f}, not {value:g}")

    @classmethod
    def from_arguments(cls, args: argparse.Namespace) -> Self:
        own = {it.name: getattr(args, it.name) for it in fields(cls) if hasattr(args, it.name)}
        return cls(**own, files=InputOptions.from_arguments(args).of_scoring())


def check_reference_arguments(args: argparse.Namespace) -> None:
    ReferenceOptions.from_arguments(args)


def add_reference_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the reference").add_argument
    add("--psg", type=Path, metavar="FILE", help="the polysomnogram, as EDF, EDF+ or BDF")
    add("--hypnogram", type=Path, metavar="FILE", help="scored stages (default: those in --psg)")
    add("--ecg", default="", metavar="CHANNEL", help="by label or number (default: by its label)")
    add("--breathing", type=names, default=(), metavar="A,B", help="belts or flow, likewise")
    add = parser.add_argument_group(
        "its clock, which is otherwise found from the signals"
    ).add_argument
    add(
        "--offset",
        dest="offset_s",
        type=number,
        metavar="S",
        help="seconds from the bed's first sample to the reference's; negative if that came first",
    )
    add(
        "--drift",
        dest="drift_ppm",
        type=number,
        metavar="PPM",
        help="what the bed's clock gains on the reference's, in parts per million",
    )
    add("--trust-clocks", action="store_true", help="take the offset from the files' start times")
    add_hypnogram_arguments(parser)


def add_lights_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the time in bed, if the scoring does not mark it").add_argument
    for state in ("off", "on"):
        flag, name = f"--lights-{state}", f"lights_{state}_s"
        add(flag, dest=name, type=number, metavar="S", help="seconds from the reference's start")
