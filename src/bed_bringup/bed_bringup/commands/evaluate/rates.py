"""Score a table of heart or breathing rates against a reference, in windows of 30 s."""

import argparse
from pathlib import Path

from bed_bringup.arguments import within
from bed_common.staging import staged
from bed_recording.options import DATE_ORDERS, MAX_SPAN_S, SECONDS_PER, InputOptions
from bed_research.scoring.agreement import agreement, agreement_by_posture, agreement_table
from bed_research.scoring.files import FILE_NAMES, write_agreement
from bed_research.scoring.tables import LONGEST_INTERVAL_S, read_pairs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("estimate", type=Path, metavar="ESTIMATE", help="times and rates, such as heart_rate.csv")
    add("reference", type=Path, metavar="REFERENCE", help="times and true rates, or see --marks")
    add("--marks", choices=tuple(LONGEST_INTERVAL_S), help="the reference holds the time of each")
    add("--posture", type=Path, metavar="FILE", help="default: posture.csv beside the estimate")
    add("--column", metavar="NAME", help="of the estimate's rates, by name or number")
    add("--reference-column", metavar="NAME", help="likewise; with --marks, that of the times")
    seconds = within(float, -MAX_SPAN_S, MAX_SPAN_S)
    add("--offset", type=seconds, default=0.0, metavar="S", help="added to the reference's times")
    add("--out", type=Path, metavar="DIR", help=f"gets {', '.join(FILE_NAMES)}")
    add = parser.add_argument_group("where a table can be read in two ways").add_argument
    add("--rate", dest="rate_hz", type=float, metavar="HZ", help="for a table without times")
    add("--time-unit", choices=tuple(SECONDS_PER), help="of the numbers in the reference's times")
    add("--decimal", choices=("point", "comma"), help="the reference's decimal mark")
    add("--date-order", choices=DATE_ORDERS, help="of day, month and year in dates")
    add("--timezone", default="", metavar="ZONE", help="of clock times (default: this machine's)")
    add("--encoding", metavar="NAME", help="of the reference, such as cp1250")


def run(args: argparse.Namespace) -> None:
    beside = args.estimate.with_name("posture.csv")
    posture = args.posture or (beside if beside.is_file() else None)
    pairs = read_pairs(
        args.estimate,
        args.reference,
        InputOptions.from_arguments(args),
        column=args.column,
        reference_column=args.reference_column,
        marks=args.marks,
        offset_s=args.offset,
        posture=posture,
    )
    print(agreement_table({"all": agreement(pairs), **agreement_by_posture(pairs)}, "Posture"))
    if args.out is not None:
        inputs = [path for path in (args.estimate, args.reference, posture) if path]
        with staged(args.out, inputs, FILE_NAMES) as folder:
            write_agreement(folder, pairs)
