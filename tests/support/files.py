"""Writes small input files, and reads them back as `smartbed analyze` does."""

import argparse
import shlex

import pytest

from bed_common.errors import InputError
from bed_common.samples import join
from bed_recording.inputs import InputOptions, add_input_arguments, open_input


def saved(folder, text, encoding="utf-8", name="input.csv"):
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path


def table(heading, rows, separator=","):
    """Return the text of a table. `heading` is its line as it stands, or None."""
    lines = [row if isinstance(row, str) else separator.join(map(str, row)) for row in rows]
    return "\n".join([heading, *lines] if heading is not None else lines) + "\n"


def read(path, **options):
    """Return a file's recording, and all its samples as one block."""
    (recording,) = open_input(path, InputOptions(**options))
    blocks = list(recording.blocks())
    return recording, join(blocks) if blocks else None


def refusal(path, **options):
    """Return the one line that refuses a file, which must name it."""
    with pytest.raises(InputError) as caught:
        read(path, **options)
    assert str(caught.value).startswith(str(path))
    assert "\n" not in str(caught.value)
    return str(caught.value)


def advised(path, advice, **options):
    """Check that a refusal holds `advice`, and read the file again as a user would type it."""
    assert advice in refusal(path, **options)
    parser = argparse.ArgumentParser()
    add_input_arguments(parser)
    typed = vars(parser.parse_args(shlex.split(advice)))
    return read(path, **options | {name: value for name, value in typed.items() if value})
