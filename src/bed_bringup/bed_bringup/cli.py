"""The `smartbed` command: finds the chosen command's module, and turns errors into sentences."""

import argparse
import ast
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from bed_common.errors import InputError, sentence

VERSION = "0.1.0"
GC_THRESHOLD = 50_000
ROS_MODULES = ("rclpy", "bed_msgs")
NO_ROS = (
    "this command needs ROS 2, and {module} is missing; pip installs it on x86-64 Linux alone, so "
    "elsewhere build smartbed with colcon in a Jazzy installation"
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return the exit status: 0, or 2 for input that the user can mend."""
    # The arrays are small, and a pool of threads in every process only takes turns on the cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    if argv is None:
        # Results come by the thousand and form no cycles, so the usual search for them is wasted.
        gc.set_threshold(GC_THRESHOLD)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A label or a file's name may hold letters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="smartbed", description="A contact-free monitor from a sensor mattress."
    )
    parser.add_argument("--version", action="version", version=f"smartbed {VERSION}")
    try:
        _add_commands(parser, "bed_bringup.commands", Path(__file__).with_name("commands"), words)
        args = parser.parse_args(words)
        if argv is None:
            # Nor need it go through the modules, now or at the exit.
            gc.freeze()
        return args.command(args) or 0
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        return 0
    except (InputError, OSError) as error:
        cause = sentence(error)
    except ModuleNotFoundError as error:
        if error.name not in ROS_MODULES:
            raise
        cause = NO_ROS.format(module=error.name)
    print(f"smartbed: {cause}", file=sys.stderr)
    return 2


def _add_commands(
    parser: argparse.ArgumentParser, package: str, folder: Path, words: list[str]
) -> None:
    """List every command in a folder, but import only the one that `words` choose."""
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for path in sorted(folder.glob("[a-z]*")):
        source = path / "__init__.py" if path.is_dir() else path
        if source.suffix != ".py" or not source.is_file():
            continue
        name, chosen = path.stem, words[:1] == [path.stem]
        summary = ast.get_docstring(ast.parse(source.read_text("utf-8"))) or ""
        command = commands.add_parser(name, help=summary.partition("\n")[0], description=summary)
        if chosen and path.is_dir():
            _add_commands(command, f"{package}.{name}", path, words[1:])
        elif chosen:
            module = importlib.import_module(f"{package}.{name}")
            module.add_arguments(command)
            command.set_defaults(command=module.run)
