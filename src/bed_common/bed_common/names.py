"""Names for folders and topics, of which no two may be the same."""

from collections.abc import Sequence


def numbered(stems: Sequence[str]) -> list[str]:
    """Return the stems, with a number after each that an earlier one has, in whatever case."""
    reserved, taken, names = {stem.casefold() for stem in stems}, set(), []
    for stem in stems:
        name, number = stem, 1
        while name.casefold() in taken or (number > 1 and name.casefold() in reserved):
            number += 1
            name = f"{stem}_{number}"
        taken.add(name.casefold())
        names.append(name)
    return names
