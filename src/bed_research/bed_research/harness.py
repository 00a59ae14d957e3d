"""What every evaluation shares: people left out, progress, and the report's sections.

An evaluation is a function that yields `Section`s, and its command prints them with `show`.
"""

import sys
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class Section(NamedTuple):
    title: str
    table: str


def show(sections: Iterable[Section]) -> None:
    """Print each section as Markdown, as soon as it is done."""
    for title, table in sections:
        print(f"## {title}\n\n{table}\n", flush=True)


def progress(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def deal(people: Sequence[str], count: int) -> list[set[str]]:
    """Deal people, in their order, into at most `count` groups to leave out."""
    return [set(people[group::count]) for group in range(min(count, len(people)))]
