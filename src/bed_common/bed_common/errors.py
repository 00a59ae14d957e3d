"""The error that a user can mend."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input or a missing prerequisite.

    The text is one sentence that names the file, the place and the cause. The command line prints
    it without a traceback and exits with status 2.
    """


def sentence(error: InputError | OSError) -> str:
    """Return what to tell the user."""
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)


@contextmanager
def refusing(text: str, *kinds: type[Exception]) -> Iterator[None]:
    """Turn other errors of these kinds into an `InputError`. A last colon gets their own words."""
    try:
        yield
    except InputError:
        raise
    except kinds as error:
        # A library may quote a long piece of a file, with its control characters.
        cause = "".join(filter(str.isprintable, getattr(error, "strerror", "") or str(error)))
        raise InputError(f"{text} {cause[:80]}" if text.endswith(":") else text) from None
