"""Progress of long work, shown on a terminal and nowhere else."""

import multiprocessing
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")
# Work that ends sooner shows no bar.
DELAY_S = 1.0


def shown(items: Iterable[T], title: str, unit: str, total: int | None = None) -> Iterator[T]:
    """Yield the items, and count them on standard error."""
    # Workers share their parent's terminal, where its own bar stands.
    hidden = True if multiprocessing.parent_process() else None
    yield from tqdm(
        items, title, total, unit=f" {unit}", delay=DELAY_S, leave=False, disable=hidden
    )
