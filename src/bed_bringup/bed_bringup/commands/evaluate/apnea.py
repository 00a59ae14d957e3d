"""Score apneas and hypopneas, minute by minute, on nights that experts labelled."""

import argparse
from pathlib import Path

from bed_research.breathing.minutes import minute_table
from bed_research.rates.recordings import read_traces


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "data", type=Path, help="a folder that holds breathing/apnea_ecg/*.npz, or one such file"
    )
    parser.add_argument(
        "--wave", default="resp", metavar="ARRAY", help="the breathing wave (default: %(default)s)"
    )


def run(args: argparse.Namespace) -> None:
    print(minute_table(read_traces(args.data, "apnea_ecg", "apnea_minute", args.wave)))
