"""Describes what programs can rely on, as plain data, so that a release's can be frozen."""

import argparse
import ast
import dataclasses
import importlib
import inspect
from pathlib import Path

import bed_bringup.commands
from bed_bringup.executables import EXECUTABLES
from bed_common import topics
from bed_common.settings import describe

SOURCE = Path(__file__).resolve().parents[2] / "src"


def parameters(function):
    """Return a call's parameters as `name`, `name=` with a default, and `*name` by keyword only."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        f"{'*' * (it.kind is it.KEYWORD_ONLY)}{it.name}{'=' * (it.default is not it.empty)}"
        for it in found
        if it.kind not in (it.VAR_POSITIONAL, it.VAR_KEYWORD)
    ]


def describe_name(thing):
    """Return the parameters of a function, or of a class and each of its members."""
    if not callable(thing) or not getattr(thing, "__module__", "").startswith("bed_"):
        return {}
    found = {"()": parameters(thing)}
    if inspect.isclass(thing):
        own = [base for base in thing.__mro__ if base.__module__.startswith("bed_")]
        names = {name for base in own for name in vars(base) if not name.startswith("_")}
        if dataclasses.is_dataclass(thing):
            names |= {field.name for field in dataclasses.fields(thing) if field.name[0] != "_"}
        for name in sorted(names):
            member = getattr(thing, name, None)
            found[name] = parameters(member) if inspect.isroutine(member) else []
    return found


def commands():
    """Return each command's flags and positional arguments, with their choices."""
    root = Path(bed_bringup.commands.__file__).parent
    found = {}
    for path in sorted(root.rglob("[a-z]*.py")):
        words = path.relative_to(root).with_suffix("").parts
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(".".join(["bed_bringup.commands", *words])).add_arguments(parser)
        found[" ".join(words)] = _arguments(parser)
    return found


def _arguments(parser):
    found, position = {}, 0
    for action in parser._actions:
        position += not action.option_strings
        for flag in action.option_strings or [f"argument {position}"]:
            choices = sorted(map(str, action.choices or ()))
            found[flag] = {"required": action.required, "choices": choices}
        if isinstance(action.choices, dict):
            for word, below in action.choices.items():
                if isinstance(below, argparse.ArgumentParser):
                    found |= {
                        f"{word} {flag}": {**it, "required": False}
                        for flag, it in _arguments(below).items()
                    }
    return found


def definitions():
    """Return the fields and constants of every message and service."""
    return {
        path.name: [
            line
            for written in path.read_text().splitlines()
            if (line := " ".join(written.partition("#")[0].split()))
        ]
        for path in sorted((SOURCE / "bed_msgs").glob("*/*.*"))
        if path.suffix in (".msg", ".srv")
    }


def topic_types():
    return {it.name: [it.type_name, "latched" if it.latched else "volatile"] for it in topics.ALL}


def launch_arguments():
    """Return each launch file's arguments, without importing launch_ros."""
    return {
        path.name: sorted(
            key.value
            for statement in ast.parse(path.read_text()).body
            if isinstance(statement, ast.Assign) and isinstance(statement.value, ast.Dict)
            for key in statement.value.keys
            if key is not None
        )
        for path in sorted((SOURCE / "bed_bringup" / "launch").glob("*.launch.py"))
    }


def node_parameters(classes):
    """Return the type of each parameter of the settings classes named as `module:Class`."""
    return {
        name: {
            key: [type(default).__name__, *sorted(map(str, limits.choices))]
            for key, (default, limits) in describe(resolve(name)()).items()
        }
        for name in classes
    }


def resolve(name):
    module, _, attribute = name.partition(":")
    found = importlib.import_module(module)
    return getattr(found, attribute) if attribute else found


def executables():
    return {name: entry.partition(".")[0] for name, entry in EXECUTABLES.items()}
