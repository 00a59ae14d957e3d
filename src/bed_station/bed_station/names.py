"""Checks on the short texts that the staff type."""

import unicodedata

from bed_common.errors import InputError

LONGEST_NAME = 64
LONGEST_RESIDENT_NAME = 120
LONGEST_NOTE = 200


def one_line(text: object, what: str, longest: int) -> str:
    """Return the text on one line; raise InputError if it could not be stored or published."""
    if not isinstance(text, str):
        raise InputError(f"{what} must be text")
    line = unicodedata.normalize("NFC", " ".join(text.split()))
    if len(line) > longest:
        raise InputError(f"{what} must have at most {longest} characters")
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in line):
        raise InputError(f"{what} must not hold control characters")
    return line


def person_name(text: object) -> str:
    """Return the name of whoever acknowledges, pauses or signs in."""
    if name := one_line(text, "the name", LONGEST_NAME):
        return name
    raise InputError("say who you are: the name is empty")


def resident_name(text: object) -> str:
    if name := one_line(text, "the resident's name", LONGEST_RESIDENT_NAME):
        return name
    raise InputError("the resident's name is empty")
