"""Fit the posture model to one mat, from the empty bed and the four postures."""

import argparse
import json
from dataclasses import replace
from pathlib import Path

from bed_bringup.arguments import add_host_argument, within
from bed_bringup.calibration.files import POSES, file_takes
from bed_bringup.calibration.guide import guided_takes
from bed_bringup.dds import network_of
from bed_bringup.facility import load_facility
from bed_bringup.plan import choose_host
from bed_common.errors import InputError
from bed_common.mats import Mat
from bed_common.results import Pose
from bed_common.settings import suggest
from bed_common.topics import PRESSURE
from bed_drivers.settings import bed_topics
from bed_processing.posture.model import PostureModel, check_model_path, load_model
from bed_recording.inputs import InputOptions, add_input_arguments
from bed_research.posture.calibration import Take, calibrate, recognised


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("facility", nargs="?", type=Path, metavar="FACILITY.yaml", help="of the running bed")
    add("--out", type=Path, required=True, metavar="MODEL.npz", help="the model file to write")
    add("--bed", default="", metavar="ID", help="needed where there are several")
    add("--model", default="default", help="to start from: default, permissive or a file")
    add = parser.add_argument_group("a guided session").add_argument
    add_host_argument(add)
    add("--rounds", type=within(int, 1, 30), default=3, metavar="N", help="of postures (default 3)")
    add("--hold", type=within(float, 1, 60), default=5.0, metavar="S", help="per take (default 5)")
    add(
        "--pause",
        type=within(float, 0, 600),
        metavar="S",
        help="give this long for each change of posture, instead of waiting for Enter",
    )
    add(
        "--timeout",
        type=within(float, 1, 600),
        default=20.0,
        metavar="S",
        help="give up after this long without a frame (default 20)",
    )
    parser.add_argument_group("takes recorded before").add_argument(
        "--take",
        action="append",
        default=[],
        metavar="POSE=FILE",
        help=f"a table or bag of one held pose; at least one each of {', '.join(POSES)}",
    )
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if bool(args.facility) == bool(args.take):
        raise InputError("give either the facility file of a running bed, or --take POSE=FILE")
    base = load_model(args.model)
    check_model_path(args.out)
    if args.take:
        options = replace(InputOptions.from_arguments(args), signal="mat")
        takes, mat = file_takes(args.take, options, args.bed)
    else:
        takes, mat = _live(args)
    model = calibrate(base, takes, mat)
    model.save(args.out)
    _report(base, model, takes, mat)
    print(f"Wrote {args.out}. Licence: {model.licence}.")
    path = json.dumps(str(args.out.resolve()), ensure_ascii=False)
    print(f"Add this to the bed, and restart it: processing: {{posture: {{model: {path}}}}}")


def _live(args: argparse.Namespace) -> tuple[list[Take], Mat]:
    from bed_bringup.calibration.nodes.listener import listening

    facility = load_facility(args.facility)
    beds = {bed.id: bed for bed in facility.beds}
    name = args.bed or next(iter(beds))
    if not args.bed and len(beds) > 1:
        raise InputError(f"{args.facility} has {len(beds)} beds; choose one with --bed")
    if name not in beds:
        raise InputError(f"{args.facility} has no bed {name!r}; {suggest(name, beds)}")
    given = bed_topics([device.settings for device in beds[name].devices])
    if given and not any(PRESSURE in topics for topics in given):
        raise InputError(f"{args.facility}: the bed {name} has no mat")
    network = network_of(facility, choose_host(facility, args.host))
    print(f"Listening to {name}. Its alerts stay on, so pause them at the station.", flush=True)
    with listening(name, network, args.timeout) as source:
        return guided_takes(source, args.rounds, args.hold, args.pause)


def _report(base: PostureModel, model: PostureModel, takes: list[Take], mat: Mat) -> None:
    lying = [take for take in takes if take.pose is not Pose.EMPTY]
    before = recognised(base, lying, mat) if base.fits(mat) else 0
    print(
        f"Of these {len(lying)} takes, {before} were recognised before and "
        f"{recognised(model, lying, mat)} are now; the model has learned from them."
    )
    if model.mirrored:
        print(
            "Left and right are swapped on this mat, and the model swaps them back. Calibrate "
            "again if you change the mat's `mirror` setting."
        )
