"""Score the sleep methods on recordings with scored stages, with people left out of training."""

import argparse
from collections.abc import Iterable

from bed_bringup.arguments import within
from bed_processing.sleep.model_file import load_model
from bed_processing.sleep.settings import METHODS
from bed_research.harness import show
from bed_research.sleep.fitting import STEPS
from bed_research.sleep.report import Round, sections, trained
from bed_research.sleep.scored import add_source_arguments, read_sources


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", choices=METHODS, help="score only this one")
    parser.add_argument("--folds", type=within(int, 2, 1000), default=5, help="groups of people")
    parser.add_argument("--steps", type=within(int, 20, 10**6), default=STEPS, help="per training")
    parser.add_argument(
        "--model",
        nargs="?",
        const="",
        metavar="FILE",
        help="score this finished model, or without FILE the shipped one, with no training",
    )
    parser.add_argument("--harder", action="store_true", help="also score naps and poorer inputs")
    parser.add_argument("--matrices", action="store_true", help="also print confusion matrices")
    add_source_arguments(parser)


def run(args: argparse.Namespace) -> None:
    methods = [args.method] if args.method else METHODS
    rounds: Iterable[Round]
    if args.model is None:
        title, rounds = (
            "People left out",
            trained(read_sources(args), methods, args.folds, args.steps),
        )
    else:
        models = [load_model(it, args.model) for it in (methods[:1] if args.model else methods)]
        title, rounds = "A finished model, with nobody left out", [(models, read_sources(args))]
    show(sections(title, rounds, harder=args.harder, matrices=args.matrices))
