"""Train a posture model on labelled pressure frames (needs PyTorch)."""

import argparse
from pathlib import Path

from bed_bringup.arguments import within
from bed_drivers.virtual.body import imprint
from bed_processing.posture.model import check_model_path
from bed_research.posture.datasets import permissive, read_sets, simulated_frames
from bed_research.posture.fitting import STEPS, fit_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", type=Path, help="a folder that holds posture/<set>/*.npz")
    parser.add_argument("--out", type=Path, required=True, help="the model file to write (.npz)")
    parser.add_argument(
        "--permissive", action="store_true", help="leave out the non-commercial HLPPDat"
    )
    parser.add_argument(
        "--steps", type=within(int, 20, 10**6), default=STEPS, help="length of the training"
    )


def run(args: argparse.Namespace) -> None:
    sets = read_sets(args.data)
    sets = permissive(sets) if args.permissive else sets
    check_model_path(args.out)
    names = ", ".join(sorted({frames.source for frames in sets}))
    frames = sum(len(frames.poses) for frames in sets)
    print(f"Training on {frames} frames of {names or 'no set'}, and simulated ones.", flush=True)
    model = fit_model(sets, simulated_frames(imprint), args.steps)
    model.save(args.out)
    print(f"Wrote {args.out}; use it as the setting posture.model. Licence: {model.licence}.")
