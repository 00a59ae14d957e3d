"""A script as YAML: a version, an optional seeded night, and steps laid over it."""

import math
from pathlib import Path
from typing import Any

import yaml

from bed_common.errors import InputError, refusing
from bed_common.settings import suggest
from bed_drivers.virtual.body import COMPANY
from bed_drivers.virtual.flaws import Flaws
from bed_drivers.virtual.script import LEVEL_RANGES, MAX_HOURS, Script, check_number

VERSION = 1
# Room for ten thousand steps, where a night has a few hundred.
MAX_BYTES = 1_000_000
_KEYS = ("version", "seed", "duration_s", "night", "flaws", "steps")
_NIGHT_KEYS = ("hours", "apneas_per_hour", "exits")
_FLAW_SWITCHES = ("pump", "mains_hum", "drift", "static_load")
_FLAW_RANGES = {"noise": (0.0, 100.0), "turn_gain": (1.0, 100.0)}


def load_script(path: Path | str) -> Script:
    with refusing(f"{path}: cannot be read:", OSError), open(path, "rb") as file:
        data = file.read(MAX_BYTES + 1)
    utf16 = data[:2] in (b"\xff\xfe", b"\xfe\xff")
    # Every key and value is ASCII, so a code page can only affect comments.
    return parse_script(data.decode("utf-16" if utf16 else "utf-8-sig", "replace"), str(path))


def parse_script(text: str, name: str = "script") -> Script:
    place = name
    try:
        if len(text.encode(errors="replace")) > MAX_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_BYTES} bytes")
        document = _document(text)
        script = _base(document)
        for number, step in enumerate(document.get("steps") or [], 1):
            place = f"{name}, step {number}"
            _add(script, step)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    return script


def _document(text: str) -> dict[str, Any]:
    try:
        if any(isinstance(token, yaml.AliasToken) for token in yaml.scan(text)):
            raise InputError("a script cannot use YAML aliases")
        document = yaml.safe_load(text)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"line {line} is not YAML: {error.problem}") from None
    except InputError:
        raise
    except (yaml.YAMLError, RecursionError, ValueError):
        raise InputError("it is not YAML") from None
    if not isinstance(document, dict) or type(document.get("version")) is not int:
        raise InputError(f"a script needs the line 'version: {VERSION}'")
    if document["version"] != VERSION:
        raise InputError(
            f"it has version {document['version']}, and this smartbed reads version {VERSION}"
        )
    _check_keys(document, _KEYS)
    if not isinstance(document.get("steps") or [], list):
        raise InputError("steps must be a list")
    return document


def _base(document: dict[str, Any]) -> Script:
    seed, night = document.get("seed", 0), document.get("night")
    if type(seed) is not int:
        raise InputError(f"seed must be a whole number, not {seed!r}")
    if "night" not in document:
        script = Script(seed)
    elif isinstance(night, dict):
        _check_keys(night, _NIGHT_KEYS)
        script = Script.night(seed, **night)
    else:
        raise InputError("night must hold names with values, such as {hours: 8}")
    duration_s = document.get("duration_s", script.duration_s)
    if duration_s != math.inf:
        check_number("duration_s", duration_s, 1, MAX_HOURS * 3600)
    script.duration_s = duration_s
    script.flaws = _flaws(document.get("flaws", {}))
    return script


def _flaws(given: object) -> Flaws:
    if not isinstance(given, dict):
        raise InputError("flaws must hold names with values, such as {pump: true}")
    _check_keys(given, (*_FLAW_SWITCHES, *_FLAW_RANGES))
    for name, value in given.items():
        if name in _FLAW_RANGES:
            check_number(name, value, *_FLAW_RANGES[name])
        elif not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {value!r}")
    return Flaws(**given)


def _add(script: Script, step: object) -> None:
    if not isinstance(step, dict) or "at_s" not in step:
        raise InputError("a step needs a time, such as {at_s: 60, position: left}")
    changes = {str(key): value for key, value in step.items()}
    time_s = changes.pop("at_s")
    if "event" in changes:
        if "duration_s" not in changes and changes["event"] != "arrest":
            raise InputError("an event needs duration_s")
        script.event(time_s, changes.pop("event"), changes.pop("duration_s", math.inf))
    _check_keys(changes, ("position", "stage", "event", *COMPANY, *LEVEL_RANGES))
    script.at(time_s, **changes)


def _check_keys(mapping: dict[Any, Any], known: tuple[str, ...]) -> None:
    for key in mapping:
        if key not in known:
            raise InputError(f"{key!r} is not known; {suggest(key, known)}")
