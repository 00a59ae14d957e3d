"""Run one node, as `ros2 run` would."""

import argparse
import pkgutil
import sys

from bed_bringup.executables import EXECUTABLES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("executable", choices=EXECUTABLES, metavar="NODE", help="%(choices)s")
    parser.add_argument("ros_args", nargs=argparse.REMAINDER, metavar="--ros-args ...")


def run(args: argparse.Namespace) -> int:
    sys.argv[:] = [args.executable, *args.ros_args]
    return pkgutil.resolve_name(EXECUTABLES[args.executable])()
