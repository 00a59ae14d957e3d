"""The command-line flags that name a polysomnogram and place it on the bed's clock."""

import argparse
import math
from pathlib import Path

from bed_common.errors import InputError
from bed_recording.options import MAX_SPAN_S, add_hypnogram_arguments

# Far beyond any crystal, and enough for a recorder that runs at 99 Hz and says 100.
MAX_DRIFT_PPM = 20_000.0


def add_reference_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the reference").add_argument
    add("--psg", type=Path, metavar="FILE", help="the polysomnogram, as EDF, EDF+ or BDF")
    add("--hypnogram", type=Path, metavar="FILE", help="scored stages (default: those in --psg)")
    add("--ecg", default="", metavar="CHANNEL", help="by label or number (default: by its label)")
    add("--breathing", type=_names, default=(), metavar="A,B", help="belts or flow, likewise")
    add = parser.add_argument_group(
        "its clock, which is otherwise found from the signals"
    ).add_argument
    add(
        "--offset",
        dest="offset_s",
        type=_number,
        metavar="S",
        help="seconds from the bed's first sample to the reference's; negative if that came first",
    )
    add(
        "--drift",
        dest="drift_ppm",
        type=_number,
        metavar="PPM",
        help="what the bed's clock gains on the reference's, in parts per million",
    )
    add("--trust-clocks", action="store_true", help="take the offset from the files' start times")
    add_hypnogram_arguments(parser)


def check_reference_arguments(args: argparse.Namespace) -> None:
    """Refuse flags that contradict each other or would have no effect."""
    given = args.offset_s is not None
    if (given or args.trust_clocks) and not (args.psg or args.hypnogram):
        raise InputError("--offset and --trust-clocks need --psg or --hypnogram")
    if (args.ecg or args.breathing) and not args.psg:
        raise InputError("--ecg and --breathing name channels of --psg, which is not given")
    if given and args.trust_clocks:
        raise InputError("give either --offset or --trust-clocks, not both")
    if args.drift_ppm is not None and not (given or args.trust_clocks):
        raise InputError("--drift needs --offset or --trust-clocks")
    for flag, value, limit in (
        ("--offset", args.offset_s, MAX_SPAN_S),
        ("--drift", args.drift_ppm, MAX_DRIFT_PPM),
    ):
        if abs(value or 0.0) > limit:
            raise InputError(f"{flag} must be from -{limit:.0f} to {limit:.0f}, not {value:g}")


def _names(text: str) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, text.split(","))))


def _number(text: str) -> float:
    try:
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")
