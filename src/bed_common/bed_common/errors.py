"""The error that a user can mend."""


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
