"""Results in the formats of MNE and YASA."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

from bed_common.results import EPOCH_S, Depth
from bed_station.night.clock import Clock
from bed_station.night.epochs import COARSE, Epoch

ANNOTATIONS, HYPNOGRAM = "annotations.txt", "hypnogram.json"
_MNE_STAGES = {"wake": "W", "rem": "R", "nrem": "NREM", "unknown": "?", "out_of_bed": "out of bed"}
_YASA_STAGES = {"out_of_bed": "WAKE", "unknown": "UNS"}

# A start, a duration and a description.
Annotation = tuple[float, float, str]


def write_annotations(
    folder: Path, clock: Clock, epochs: Sequence[Epoch], others: Iterable[Annotation]
) -> None:
    """Write what `mne.read_annotations` reads.

    It has no `orig_time`: MNE takes an EDF file's local time for UTC, and would shift them all.
    """
    lines = ["# MNE-Annotations", "# onset, duration, description"]
    for time_s, duration_s, text in sorted([*_stage_runs(epochs), *others]):
        # The format has no quoting, and is read as bytes.
        plain = re.sub(r"[^\w ?/-]", "_", text, flags=re.ASCII)
        lines.append(f"{clock.seconds(time_s)},{round(duration_s, 3):.15g},{plain}")
    (folder / ANNOTATIONS).write_text("\n".join(lines) + "\n", encoding="ascii")


def write_hypnogram(folder: Path, clock: Clock, epochs: Sequence[Epoch]) -> None:
    """Write what `yasa.Hypnogram.from_json` reads, in the finest stages that all epochs have."""
    depths = {epoch.depth for epoch in epochs if epoch.stage == "nrem"}
    count = 3 if Depth.UNKNOWN in depths or not depths else 5 if depths <= COARSE.keys() else 4
    if any(epoch.stage == "sleep" for epoch in epochs):
        count = 2
    start_s = epochs[0].time_s
    values = ["UNS"] * (round((epochs[-1].time_s - start_s) / EPOCH_S) + 1)
    for epoch in epochs:
        value = _YASA_STAGES.get(epoch.stage, epoch.stage.upper())
        if count == 2 and epoch.stage in ("nrem", "rem"):
            value = "SLEEP"
        elif count > 3 and epoch.stage == "nrem":
            value = (epoch.depth if count == 5 else COARSE.get(epoch.depth, epoch.depth)).name
        values[round((epoch.time_s - start_s) / EPOCH_S)] = value
    document = {
        "values": values,
        "n_stages": count,
        "freq": f"{EPOCH_S:g}s",
        "start": clock.iso(start_s),
        "scorer": None,
        "proba": None,
        "start_s": float(clock.seconds(start_s)),
    }
    (folder / HYPNOGRAM).write_text(json.dumps(document) + "\n", encoding="ascii")


def _stage_runs(epochs: Sequence[Epoch]) -> Iterator[Annotation]:
    def run_of(item: tuple[int, Epoch]) -> tuple[int, str]:
        index, epoch = item
        name = _MNE_STAGES.get(epoch.stage, epoch.stage)
        if epoch.depth:
            name = epoch.depth.name if epoch.depth in COARSE else epoch.depth.label
        return round((epoch.time_s - epochs[0].time_s) / EPOCH_S) - index, name

    for (_, name), items in groupby(enumerate(epochs), run_of):
        run = [epoch for _, epoch in items]
        yield run[0].time_s, EPOCH_S * len(run), f"Sleep stage {name}"
