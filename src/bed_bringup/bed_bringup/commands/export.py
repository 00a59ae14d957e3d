"""Write the signals and recorded results in a bag as EDF+ and CSV."""

import argparse
import sys
from pathlib import Path

from bed_common.errors import InputError, sentence
from bed_common.settings import suggest
from bed_common.staging import staged
from bed_recording.bags.beds import bed_ids
from bed_recording.bags.reader import Bag
from bed_recording.export.bed import FORMATS, TOPICS, earlier_files, export_bed
from bed_recording.options import InputOptions

NAMED = {topic.name: topic for topic in TOPICS}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("bag", type=Path, metavar="BAG")
    add("--out", required=True, type=Path, metavar="DIR", help="gets a folder for each bed")
    add("--format", choices=FORMATS, type=str.lower, help="default: both")
    add("--bed", metavar="ID", help="default: every bed in the bag")
    add("--topics", metavar="A,B", help=f"default: all of {', '.join(NAMED)}")
    add("--timezone", metavar="ZONE", help="of the start times written (default: this machine's)")


def run(args: argparse.Namespace) -> int:
    zone = InputOptions.from_arguments(args).zone()
    names = [name.strip() for name in args.topics.split(",")] if args.topics else list(NAMED)
    for name in names:
        if name not in NAMED:
            raise InputError(f"--topics has no {name!r}; {suggest(name, NAMED)}")
    wanted, formats = [NAMED[name] for name in names], [args.format] if args.format else FORMATS
    bag = Bag(args.bag)
    beds = bed_ids(bag)
    if not beds:
        raise InputError(f"{bag.path}: the bag holds no topics of a bed, such as /<bed>/pressure")
    if args.bed and args.bed not in beds:
        raise InputError(f"{bag.path}: the bag has no bed {args.bed}; it has {', '.join(beds)}")
    inputs = list(bag.path.iterdir()) if bag.path.is_dir() else [bag.path]
    status = 0
    for bed in [args.bed] if args.bed else beds:
        folder = args.out / bed
        try:
            with staged(folder, inputs, earlier_files(folder)) as staging:
                manifest = export_bed(bag, bed, staging, formats, wanted, zone)
        except (InputError, OSError) as error:
            print(f"smartbed: {sentence(error)}", file=sys.stderr)
            status = 2
        else:
            for note in manifest["notes"]:
                print(f"{bed}: {note}")
            print(f"{folder}: {', '.join(manifest['files'])}")
    return status
