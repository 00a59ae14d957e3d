"""Train a sleep model on recordings with scored stages."""

import argparse
import shlex
import sys
from pathlib import Path

from bed_bringup.arguments import within
from bed_common.errors import InputError
from bed_common.staging import staged
from bed_processing.sleep.model_file import save_model
from bed_processing.sleep.settings import METHODS
from bed_research.sleep.card import model_card
from bed_research.sleep.datasets import UNLICENSED, Source, people
from bed_research.sleep.fitting import STEPS
from bed_research.sleep.scored import add_source_arguments, read_sources
from bed_research.sleep.training import fit_model, learned_inputs

# People differ so much that a model of fewer has mostly learned those few.
FEW_PEOPLE = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="MODEL.npz",
        help="the model file to write; its card goes beside it",
    )
    parser.add_argument("--method", choices=METHODS, default="auto", help="default: %(default)s")
    parser.add_argument(
        "--steps", type=within(int, 20, 10**6), default=STEPS, help="length of auto's training"
    )
    parser.add_argument("--seed", type=within(int, 0, 2**32 - 1), default=0, metavar="N")
    parser.add_argument(
        "--unlicensed",
        action="store_true",
        help=f"also learn from public sets without a known licence ({', '.join(UNLICENSED)})",
    )
    add_source_arguments(parser)


def _sources(args: argparse.Namespace) -> list[Source]:
    barred = () if args.unlicensed else sorted(UNLICENSED)
    without = [it for it in barred if any((path / "sleep" / it).is_dir() for path in args.inputs)]
    sources = read_sources(args, without)
    if without:
        note = f"{', '.join(without)} is left out, having no known licence; --unlicensed takes it"
        if not sources:
            raise InputError(note)
        print(f"{note}.")
    return sources


def run(args: argparse.Namespace) -> None:
    out: Path = args.out
    if out.suffix != ".npz":
        raise InputError(f"--out {out} must end in .npz")
    card = out.with_suffix(".card.md")
    inputs = [path for path in (*args.inputs, *args.hypnogram) if path.exists()]
    with staged(out.parent, inputs, (out.name, card.name)) as folder:
        sources = _sources(args)
        count = len(people(sources))
        print(f"Training on recordings: {len(sources)}; people: {count}.", flush=True)
        model = fit_model(args.method, [it.scored for it in sources], args.seed, args.steps)
        save_model(folder / out.name, model)
        text = model_card(model, out.name, sources, shlex.join(["smartbed", *sys.argv[1:]]))
        (folder / card.name).write_text(text, encoding="utf-8", errors="replace")
    print(f"It learned from {', '.join(learned_inputs(model))}.")
    if count < FEW_PEOPLE:
        print(f"A model of fewer than {FEW_PEOPLE} people is unlikely to hold for anyone else.")
    print(f"Wrote {out} and {card.name}. Use it as sleep.model, with sleep.method {args.method}.")
