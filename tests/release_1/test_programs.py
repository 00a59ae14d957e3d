"""A program written against release 1 keeps working."""

import enum
import json
import subprocess
import sys
from pathlib import Path

import pytest

from support import interface
from support.ros import skip_without_ros

FROZEN = json.loads((Path(__file__).parent / "files" / "interface.json").read_text())


def refused_calls(old, new):
    """Return why calls with the `old` parameters would not fit the `new` ones."""

    def positional(parameters):
        return [it.rstrip("=") for it in parameters if it[0] != "*"]

    def optional(parameters):
        return {it.strip("*="): it.endswith("=") for it in parameters}

    before, after = optional(old), optional(new)
    faults = [f"{name} is gone" for name in before.keys() - after.keys()]
    faults += [f"{x} is needed" for x in after if not after[x] and before.get(x, True)]
    if positional(new)[: len(positional(old))] != positional(old):
        faults.append("the order changed")
    return faults


@pytest.mark.parametrize(
    ("old", "new", "fits"),
    [
        (["a", "b="], ["a", "b=", "c=", "*d="], True),
        (["a", "*b"], ["a=", "b="], True),
        (["a", "b"], ["a"], False),
        (["a", "b"], ["b", "a"], False),
        (["a", "b="], ["a", "b"], False),
        (["a"], ["a", "*b"], False),
        (["a", "b"], ["a", "*b"], False),
    ],
)
def test_a_signature_may_only_grow_by_optional_parameters(old, new, fits):
    assert (not refused_calls(old, new)) is fits


def test_every_name_is_importable_with_its_arguments_and_methods():
    faults = []
    for name, members in FROZEN["names"].items():
        try:
            now = interface.describe_name(interface.resolve(name))
        except (ImportError, AttributeError) as error:
            if getattr(error, "name", None) in ("rclpy", "bed_msgs"):
                skip_without_ros()
            faults.append(f"{name}: {error}")
            continue
        # An enumeration's own signature is Python's, which differs between its versions.
        if isinstance(interface.resolve(name), enum.EnumType):
            members = {member: old for member, old in members.items() if member != "()"}
        for member, old in members.items():
            found = refused_calls(old, now[member]) if member in now else ["it is gone"]
            faults += [f"{name}.{member}: {fault}" for fault in found]
    assert faults == []


def test_an_old_path_works_as_the_first_import_of_a_program():
    program = (
        "from bed_station.alerts.hours import Hours; import bed_alerts.hours as new;"
        "assert Hours is new.Hours;"
        "from bed_processing.scoring.windows import *; assert WINDOW_S == 30;"
        "import bed_processing.care.grid; bed_processing.care.grid.distance"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_name_that_never_existed_is_still_an_import_error():
    with pytest.raises(ModuleNotFoundError):
        import bed_processing.care.nothing  # noqa: F401
    with pytest.raises(ImportError):
        from bed_station.settings import Nothing  # noqa: F401


def test_every_command_keeps_its_flags_and_choices():
    now = interface.commands()
    for command, flags in FROZEN["commands"].items():
        assert flags.keys() <= now[command].keys(), command
        for flag, it in now[command].items():
            old = flags.get(flag, {"required": False, "choices": []})
            assert old["required"] or not it["required"], (command, flag)
            assert not it["choices"] or set(old["choices"]) <= set(it["choices"]), (command, flag)


@pytest.mark.parametrize(
    ("part", "describe"),
    [
        ("definitions", interface.definitions),
        ("topics", interface.topic_types),
        ("executables", interface.executables),
    ],
)
def test_messages_topics_and_executables_are_unchanged(part, describe):
    now = describe()
    assert {name: now.get(name) for name in FROZEN[part]} == FROZEN[part]


def test_launch_files_keep_their_arguments():
    now = interface.launch_arguments()
    for name, arguments in FROZEN["launch_arguments"].items():
        assert set(arguments) <= set(now[name]), name


def test_nodes_keep_their_parameters_with_their_types_and_choices():
    skip_without_ros()
    now = interface.node_parameters(FROZEN["parameters"])
    for node, parameters in FROZEN["parameters"].items():
        for name, old in parameters.items():
            assert set(old) <= set(now[node].get(name, ())), (node, name)
