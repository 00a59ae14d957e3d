"""Progress of long work, shown on a terminal and nowhere else."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")
# Work that ends sooner shows no bar.
DELAY_S = 1.0


def shown(items: Iterable[T], title: str, unit: str, total: int | None = None) -> Iterator[T]:
    """Yield the items, and count them on standard error."""
    if not (sys.stderr and sys.stderr.isatty()):
        return iter(items)
    from multiprocessing import parent_process

    from tqdm import tqdm

    # Workers share their parent's terminal, where its own bar stands.
    hidden = parent_process() is not None
    bar = tqdm(items, title, total, unit=f" {unit}", delay=DELAY_S, leave=False, disable=hidden)
    return iter(bar)
