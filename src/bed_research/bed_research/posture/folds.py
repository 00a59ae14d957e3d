"""Who is left out of which training, and the networks trained without them."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np

from bed_processing.array_files import read_arrays, write_arrays
from bed_processing.posture.network import Network
from bed_processing.posture.picture import PICTURE_VERSION
from bed_research.harness import deal
from bed_research.posture.datasets import Frames
from bed_research.posture.training import train_network

# Two takes of different people are never this alike.
COPY_CORRELATION = 0.99


@dataclass(frozen=True)
class Fold:
    """`scored` is left out of training, and so is all else of the same people."""

    name: str
    scored: Sequence[Frames]

    def training(self, sets: Sequence[Frames]) -> list[Frames]:
        people = {frames.person for frames in self.scored}
        return [frames for frames in sets if frames.person not in people]


def merge_copies(sets: Sequence[Frames]) -> list[Frames]:
    """Treat people as one where a file of one is a copy of the other's, as in PmatData."""
    same: dict[str, str] = {}
    for first, second in combinations(sets, 2):
        if first.values.shape == second.values.shape and first.person != second.person:
            pair = np.nan_to_num([first.values.ravel(), second.values.ravel()])
            if np.corrcoef(pair)[0, 1] > COPY_CORRELATION:
                same[second.person] = same.get(first.person, first.person)
    return [replace(frames, person=same.get(frames.person, frames.person)) for frames in sets]


def mat_fold(sets: Sequence[Frames], source: str) -> Fold:
    return Fold(source, [frames for frames in sets if frames.source == source])


def people_folds(sets: Sequence[Frames], count: int) -> list[Fold]:
    """Deal the people of each set into `count` folds. A set of one person is a fold of its own."""
    people: dict[str, set[str]] = {}
    for frames in sets:
        people.setdefault(frames.source, set()).add(frames.person)
    lone = [source for source, names in people.items() if len(names) == 1]
    # The smallest set first, so that it is spread evenly although its people are in others too.
    order = sorted(people.keys() - lone, key=lambda name: (len(people[name]), name))
    names = dict.fromkeys(person for source in order for person in sorted(people[source]))
    shared = [frames for frames in sets if frames.source not in lone]
    folds = [
        Fold(f"people_{number}", [each for each in shared if each.person in group])
        for number, group in enumerate(deal(list(names), count), 1)
    ]
    return folds + [mat_fold(sets, source) for source in lone]


class Networks:
    """Trains each fold's network once, and keeps it in `folder` if there is one."""

    def __init__(
        self, sets: Sequence[Frames], simulated: Frames, steps: int, folder: Path | None
    ) -> None:
        self._sets, self._simulated, self._steps, self._folder = sets, simulated, steps, folder
        self._trained: dict[str, Network] = {}

    def without(self, fold: Fold) -> Network:
        training = fold.training(self._sets)
        digest = hashlib.sha256(f"{PICTURE_VERSION} {self._steps}".encode())
        for frames in training:
            digest.update(frames.values.tobytes() + frames.poses.tobytes())
        name = f"{fold.name}_{digest.hexdigest()[:12]}.npz"
        path = self._folder / name if self._folder else None
        if name in self._trained:
            return self._trained[name]
        if path is not None and path.is_file():
            network = Network(read_arrays(path, "a fold's network"))
        else:
            network = train_network([*training, self._simulated], self._steps)
            if path is not None:
                write_arrays(path, network.arrays)
        self._trained[name] = network
        return network
