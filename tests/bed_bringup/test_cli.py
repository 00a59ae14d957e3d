from pathlib import Path

import pytest

from bed_bringup import commands
from bed_bringup.cli import main

FOLDER = Path(commands.__file__).parent
COMMANDS = sorted(
    path.relative_to(FOLDER).with_suffix("").parts for path in FOLDER.rglob("[a-z]*.py")
)


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_every_command_explains_itself(words, capsys):
    with pytest.raises(SystemExit) as ending:
        main([*words, "--help"])
    assert ending.value.code == 0
    assert capsys.readouterr().out.startswith(f"usage: smartbed {' '.join(words)} ")


@pytest.mark.parametrize("option", [["--beds", "0"], ["--speed", "nan"], ["--port", "http"]])
def test_a_number_out_of_range_is_refused_by_name(option, capsys):
    with pytest.raises(SystemExit) as ending:
        main(["demo", *option])
    assert ending.value.code == 2
    assert f"{option[0]}: must be" in capsys.readouterr().err
