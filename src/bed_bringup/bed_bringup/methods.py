"""The command-line options that choose methods and models."""

import argparse

from bed_common.errors import InputError
from bed_common.settings import SettingError, describe, nested, suggest, updated
from bed_processing.settings import ProcessingSettings

_OWN_OPTIONS = (
    *("breathing.method", "heart.method", "posture.method", "sleep.method"),
    *("posture.model", "sleep.model"),
)


def add_method_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("methods")
    known = describe(ProcessingSettings())
    for name in _OWN_OPTIONS:
        default, limits = known[name]
        group.add_argument(
            "--" + name.replace(".", "-"),
            dest=name,
            default=default,
            choices=limits.choices or None,
            metavar=None if limits.choices else "MODEL",
            help=limits.doc.replace("%", "%%"),
        )
    group.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help=f"any parameter of the processing node: {', '.join(known)}",
    )


def chosen_methods(args: argparse.Namespace) -> ProcessingSettings:
    known = describe(ProcessingSettings())
    values = {name: getattr(args, name) for name in _OWN_OPTIONS}
    for assignment in args.set:
        # It takes a while to load, which a run without --set is spared.
        from bed_bringup.facility.document import parse_document

        name, _, text = assignment.partition("=")
        if name not in known or not text.strip():
            hint = "write NAME=VALUE" if name in known else suggest(name, known)
            raise InputError(f"--set {assignment} sets no parameter; {hint}")
        kind = type(known[name][0])
        values[name] = text if kind is str else parse_document(text, "--set").value(kind)
    try:
        return updated(ProcessingSettings(), nested(values))
    except SettingError as error:
        raise InputError(f"--set {error}") from None
