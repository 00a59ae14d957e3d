"""Checked numbers for command-line options."""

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
