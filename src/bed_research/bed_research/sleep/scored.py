"""The recordings with scored sleep that `train sleep` and `evaluate sleep` are given."""

import argparse
from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np

from bed_common.errors import InputError
from bed_common.results import EPOCH_S, Sleep
from bed_processing.sleep.epochs import BREATHING, HEART, EpochTable, ScoredEpochs, load_epochs
from bed_processing.stages import STAGES, stage_builder
from bed_recording.bags.metadata import is_bag
from bed_recording.hypnograms.reader import Scoring, read_hypnogram
from bed_recording.inputs import InputOptions, add_input_arguments, open_bed
from bed_recording.recording import Recording
from bed_research.comparison.stages import epochs_at
from bed_research.offline import night_samples
from bed_research.sleep.datasets import Source, load_sources

OWN = "own"
_COMPARED = "epochs.npz"


def add_source_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        type=Path,
        metavar="INPUT",
        help=f"a folder that holds sleep/<set>/*.npz; an {_COMPARED} from `smartbed compare`, or "
        "its folder; or a bag, EDF file or table, with --hypnogram",
    )
    add = parser.add_argument_group("once for each bag, EDF file or table, in their order")
    add.add_argument(
        "--hypnogram",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="its scored stages, timed by date, by time of day, or from the recording's start",
    )
    add.add_argument(
        "--subject",
        action="append",
        default=[],
        metavar="NAME",
        help="who slept (default: another person in each)",
    )
    parser.add_argument("--bed", default="", metavar="ID", help="where a bag holds several")
    add_input_arguments(parser)


def read_sources(args: argparse.Namespace, without: Collection[str] = ()) -> list[Source]:
    """Read the inputs, but for the public sets that are named in `without`."""
    for path in (*args.inputs, *args.hypnogram):
        path.stat()
    options = InputOptions.from_arguments(args)
    recordings = [path for path in args.inputs if _is_recording(path)]
    for flag, given in (("--hypnogram", args.hypnogram), ("--subject", args.subject)):
        if given and len(given) != len(recordings):
            raise InputError(
                f"give {flag} once for each bag, EDF file or table; it is given {len(given)} "
                f"times for {len(recordings)}"
            )
    # The flags that describe the recording's columns say nothing of the hypnogram's.
    of_stages = replace(
        options, signal="hypnogram", columns=(), rate_hz=None, time_column="", time_unit=""
    )
    scorings = [read_hypnogram(path, of_stages) for path in args.hypnogram]
    stored = [path for path in args.inputs if path not in recordings]
    sources = [source for path in stored for source in _stored(path, without)]
    for index, path in enumerate(recordings):
        subject = args.subject[index] if args.subject else str(path.resolve())
        recording = open_bed(path, args.bed, options)
        scoring = scorings[index] if scorings else None
        sources.append(Source(OWN, _scored(path, recording, scoring, options, subject)))
    return sources


def _is_recording(path: Path) -> bool:
    return is_bag(path) if path.is_dir() else path.suffix.lower() != ".npz"


def _stored(path: Path, without: Collection[str]) -> list[Source]:
    if not path.is_dir():
        return [Source(OWN, load_epochs(path))]
    compared = sorted(path.rglob(_COMPARED))
    sources = [*load_sources(path, without), *(Source(OWN, load_epochs(file)) for file in compared)]
    if not sources and not any(path.glob("sleep/*/*.npz")):
        raise InputError(f"{path}: is no bag, and holds neither sleep/<set>/*.npz nor {_COMPARED}")
    return sources


def _scored(
    path: Path, recording: Recording, scoring: Scoring | None, options: InputOptions, subject: str
) -> ScoredEpochs:
    if scoring is not None:
        stages, depths = scoring.hypnogram, scoring.depths
        zeros_s = _zeros_s(recording, scoring, options)
        placed = [replace(stages, time_s=zero_s + stages.time_s) for zero_s in zeros_s]
    elif recording.hypnogram is not None:
        stages, depths = recording.hypnogram, recording.depths
        placed = [stages]
    else:
        raise InputError(f"{path}: holds no scored stages; give them with --hypnogram")
    table = EpochTable()
    for sample in night_samples(recording, stage_builder(only=STAGES["sleep"])):
        table.add(sample)
    best = max((table.scored(hypnogram, subject) for hypnogram in placed), key=_usable_epochs)
    if not _usable_epochs(best):
        raise InputError(
            f"{path}: no scored epoch has a heart or breathing rate; check the hypnogram's date "
            "and --timezone, or align the two with `smartbed compare`"
        )
    if depths is None:
        return best
    middles_s = stages.time_s + EPOCH_S * (np.arange(len(stages.stages)) + 0.5)
    return replace(best, depths=epochs_at(depths.depths, depths.time_s, middles_s))


def _zeros_s(recording: Recording, scoring: Scoring, options: InputOptions) -> list[float]:
    """Return the sample times that the hypnogram's zero may be. A time of day lacks its day."""
    if recording.to_epoch_s is not None and scoring.start_epoch_s is not None:
        return [scoring.start_epoch_s - recording.to_epoch_s]
    if recording.to_epoch_s is None or scoring.start_clock_s is None:
        return [recording.origin_s]
    zone = options.zone()
    day = datetime.fromtimestamp(recording.origin_s + recording.to_epoch_s, zone).date()
    start = datetime.combine(day, time(), zone) + timedelta(seconds=scoring.start_clock_s)
    return [(start + timedelta(days)).timestamp() - recording.to_epoch_s for days in (0, 1, -1)]


def _usable_epochs(scored: ScoredEpochs) -> int:
    vitals = np.isfinite(scored.seconds[:, [HEART, BREATHING]]).reshape(len(scored.stages), -1)
    return int((vitals.any(axis=1) & (scored.stages >= Sleep.WAKE)).sum())
