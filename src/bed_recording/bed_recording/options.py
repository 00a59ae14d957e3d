"""What a user can say about input files, and the command-line flags that say it."""

import argparse
import math
import re
from dataclasses import dataclass, fields
from datetime import tzinfo
from typing import Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from bed_common.errors import InputError
from bed_common.mats import PROFILES, mat_profile
from bed_common.settings import suggest

SIGNALS = ("mat", "accelerometer", "strip", "breathing", "heart-rate", "beats", "hypnogram")
SECONDS_PER = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
DATE_ORDERS = ("dmy", "mdy", "ymd")
RATE_RANGE_HZ = (0.001, 100_000.0)
MAX_CELLS = 16_384
# No mat is larger; a greater figure was meant in centimetres.
MAX_SIDE_M = 5.0
# Longer than any study that one file holds; beyond it a time is wrong.
MAX_SPAN_S = 366 * 86400.0


@dataclass(frozen=True)
class InputOptions:
    """Each field is the flag of that name. An empty one is worked out from the file."""

    signal: str | None = None
    rate_hz: float | None = None
    columns: tuple[str, ...] = ()
    mat: str | None = None
    shape: tuple[int, int] | None = None
    size_m: tuple[float, float] | None = None
    mirror: bool = False
    rotate: int = 0
    time_column: str = ""
    time_unit: str = ""
    decimal: str = ""
    date_order: str = ""
    timezone: str = ""
    stage_codes: str = ""
    epoch_length_s: float | None = None
    encoding: str = ""
    sheet: str = ""
    split_by: str = ""

    def __post_init__(self) -> None:
        for flag, value, choices in (
            ("--signal", self.signal, SIGNALS),
            ("--time-unit", self.time_unit, tuple(SECONDS_PER)),
            ("--decimal", self.decimal, ("point", "comma")),
            ("--date-order", self.date_order, DATE_ORDERS),
            ("--rotate", self.rotate, (0, 90, 180, 270)),
        ):
            if value and value not in choices:
                raise InputError(f"{flag} cannot be {value!r}; {suggest(value, choices)}")
        _check_range("--rate", self.rate_hz, *RATE_RANGE_HZ, "Hz")
        _check_range("--epoch-length", self.epoch_length_s, 1, 300, "seconds")
        for side_m in self.size_m or ():
            _check_range("each side in --size", side_m, 0.01, MAX_SIDE_M, "metres")
        if self.shape and not (min(self.shape) > 0 and math.prod(self.shape) <= MAX_CELLS):
            raise InputError(f"--shape must have from 1 to {MAX_CELLS} cells")
        if self.mat and self.shape:
            raise InputError("give either --mat or --shape, not both")
        if self.mat:
            mat_profile(self.mat)
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(f"--encoding {self.encoding!r} is not known; try cp1252") from None
        self.zone()

    @classmethod
    def from_arguments(cls, args: argparse.Namespace) -> Self:
        """Take whichever of the flags a command has."""
        given = {field.name: getattr(args, field.name, None) for field in fields(cls)}
        return cls(**{name: value for name, value in given.items() if value is not None})

    def of_scoring(self) -> "InputOptions":
        """Return the options that also hold for a hypnogram given beside the recording."""
        shared = ("stage_codes", "epoch_length_s", "date_order", "timezone", "encoding")
        return InputOptions(**{name: getattr(self, name) for name in shared})

    def zone(self) -> tzinfo | None:
        """Return the zone of dates that name none; None stands for this machine's."""
        try:
            return ZoneInfo(self.timezone) if self.timezone else None
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(f"--timezone {self.timezone!r} is no zone like Europe/Rome") from None


def _check_range(flag: str, value: float | None, low: float, high: float, unit: str) -> None:
    if value is not None and not low <= value <= high:
        raise InputError(f"{flag} must be from {low:g} to {high:g} {unit}, not {value:g}")


DEFAULTS = InputOptions()


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that describe tables, EDF files and hypnograms."""
    add_signal_arguments(parser)
    add_hypnogram_arguments(parser)


def add_signal_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("what the input holds").add_argument
    add("--signal", choices=SIGNALS, metavar="KIND", help=f"one of {', '.join(SIGNALS)}")
    add("--rate", dest="rate_hz", type=number, metavar="HZ", help="for a table without times")
    add("--columns", type=names, metavar="A,B", help="columns or channels, by name or number")
    add("--mat", metavar="PROFILE", help=f"one of {', '.join(PROFILES)}")
    add("--shape", type=_shape, metavar="ROWSxCOLUMNS", help="of another mat, rows from the head")
    add("--size", dest="size_m", type=_pair, metavar="LENGTHxWIDTH", help="of the mat, in metres")
    add("--rotate", type=int, metavar="DEGREES", help="turn each stored frame clockwise")
    add("--mirror", action="store_true", help="swap left and right, after turning")
    add("--time-column", metavar="NAME", help="by name or number; 'none' to go by --rate")
    add("--time-unit", choices=tuple(SECONDS_PER), help="of numbers in the time column")
    add("--sheet", metavar="NAME", help="of a workbook, by name or number")
    add("--split-by", metavar="NAME", help="the column that tells people apart, or 'none'")
    add("--decimal", choices=("point", "comma"), help="the decimal mark")


def add_hypnogram_arguments(parser: argparse.ArgumentParser) -> None:
    """Add only the flags that a hypnogram may need."""
    add = parser.add_argument_group("where a file can be read in two ways").add_argument
    add("--stage-codes", metavar="CODES", help="rem4, rem5, or a list like 0=wake,1=nrem,2=rem")
    add("--epoch-length", dest="epoch_length_s", type=number, metavar="S", help="default 30")
    add("--date-order", choices=DATE_ORDERS, help="of day, month and year in dates")
    add("--timezone", default="", metavar="ZONE", help="of clock times (default: this machine's)")
    add("--encoding", metavar="NAME", help="of text, such as cp1250")


def number(text: str) -> float:
    try:
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")


def names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(",") if name.strip())


def _pair(text: str) -> tuple[float, float]:
    parts = re.split("[x×*]", text.lower().removesuffix("m"))
    if len(parts) != 2:
        raise argparse.ArgumentTypeError(f"{text!r} is not two numbers with an x between them")
    return number(parts[0]), number(parts[1])


def _shape(text: str) -> tuple[int, int]:
    rows, columns = _pair(text)
    if not (rows.is_integer() and columns.is_integer()):
        raise argparse.ArgumentTypeError(f"{text!r} is not two whole numbers")
    return int(rows), int(columns)
