"""Turns a caller's arguments into the product's own types, or says what is wrong with them."""

import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import wraps
from numbers import Real
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bed_common.errors import InputError, refusing
from bed_common.samples import Times
from bed_common.settings import nested, suggest, updated
from bed_processing.settings import ProcessingSettings
from bed_recording.options import MAX_SPAN_S, InputOptions

P = ParamSpec("P")
T = TypeVar("T")
AnyPath = str | os.PathLike[str]

# The keywords that are not simply a flag's name with underscores.
_KEYWORDS = {
    "rate": "rate_hz",
    "size": "size_m",
    "epoch-length": "epoch_length_s",
    "offset": "offset_s",
    "drift": "drift_ppm",
    "lights-off": "lights_off_s",
    "lights-on": "lights_on_s",
}


def with_keywords_in_errors(function: Callable[P, T]) -> Callable[P, T]:
    """Make advice such as "give --rate" name the keyword that a Python caller would write."""

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> T:
        try:
            return function(*args, **kwargs)
        except InputError as error:
            text = re.sub(r"(?<!\S)--([a-z][a-z-]*)", _keyword, str(error))
            raise InputError(text).with_traceback(error.__traceback__) from None

    return call


def _keyword(flag: re.Match[str]) -> str:
    return _KEYWORDS.get(flag[1], flag[1].replace("-", "_"))


def numbers(name: str, values: ArrayLike) -> Times:
    """Return an array of floats, with NaN for what is masked or infinite."""
    with refusing(f"{name} must be an array of real numbers", TypeError, ValueError):
        if np.asarray(values).dtype.kind in "cmMSU":
            raise TypeError
        array = np.ma.filled(np.ma.asarray(values, np.float64), np.nan)  # type: ignore[no-untyped-call, unused-ignore]
    if not array.size or not array.ndim:
        raise InputError(f"{name} holds no samples")
    return np.where(np.abs(array) <= np.finfo(np.float32).max, array, np.nan)


def times(name: str, values: ArrayLike) -> Times:
    times_s = numbers(name, values)
    if times_s.ndim != 1 or not (np.diff(times_s) > 0).all() or np.isnan(times_s).any():
        raise InputError(f"{name} must be one row of rising times, in seconds")
    if np.ptp(times_s) > MAX_SPAN_S:
        raise InputError(f"{name} spans more than a year; give it in seconds")
    return times_s


def positive(name: str, value: object, most: float = math.inf) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a number above 0, not {value!r}")
    if float(value) > most:
        raise InputError(f"{name} must be at most {most:g}, not {value!r}")
    return float(value)


def one_of(name: str, value: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise InputError(f"{name} cannot be {value!r}; {suggest(value, choices)}")
    return value


def path(name: str, value: AnyPath) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be a path, not {type(value).__name__}")
    return Path(value).expanduser()


def methods(values: Mapping[str, Any] | None) -> ProcessingSettings:
    """Return the settings for names such as "heart.method", or the same nested."""
    return updated(ProcessingSettings(), nested(values or {}))


def input_options(given: Mapping[str, Any]) -> InputOptions:
    known = [field.name for field in fields(InputOptions)]
    for name in given.keys() - known:
        raise InputError(f"{name} is no option; {suggest(_KEYWORDS.get(name, name), known)}")
    options = {name: value for name, value in given.items() if value is not None}
    if "columns" in options:
        options["columns"] = names(options["columns"])
    for name in options.keys() & {"shape", "size_m"}:
        if np.shape(options[name]) != (2,):
            raise InputError(f"{name} must be two numbers, along and across the bed")
        options[name] = tuple(options[name])
    for name in options.keys() & {"rate_hz", "epoch_length_s"}:
        options[name] = positive(name, options[name])
    return InputOptions(**options)


def names(given: Any) -> tuple[str, ...]:
    """Return one name, or several, as text."""
    return tuple(map(str, [given] if isinstance(given, str | int) else given))
