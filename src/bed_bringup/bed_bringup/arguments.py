"""Checked numbers for command-line options, and options that several commands have."""

import argparse
from collections.abc import Callable
from typing import TypeVar

N = TypeVar("N", int, float)


def within(kind: type[N], lowest: float, highest: float) -> Callable[[str], N]:
    """Return an argparse type that takes a number from `lowest` to `highest`."""

    def read(text: str) -> N:
        try:
            if lowest <= (value := kind(text)) <= highest:
                return value
        except ValueError:
            pass
        words = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(
            f"must be {words} from {lowest:.10g} to {highest:.10g}, not {text!r}"
        )

    return read


def add_host_argument(add: Callable[..., object]) -> None:
    about = "the host in the file that this machine is (default: found by its address or name)"
    add("--host", default="", metavar="NAME", help=about)


def add_port_argument(add: Callable[..., object]) -> None:
    about = "port of the page (default: 8080, or any free one if that is taken)"
    add("--port", type=within(int, 0, 65535), metavar="P", help=about)
