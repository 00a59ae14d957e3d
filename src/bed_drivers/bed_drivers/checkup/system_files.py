"""The udev rule and the systemd unit."""

import json
import os
import re
from collections.abc import Sequence
from pathlib import Path

_FOLDER = Path(__file__).parents[1] / "system"
# What a sourced workspace sets, and a service would lack.
_WORKSPACE = ("AMENT_PREFIX_PATH", "LD_LIBRARY_PATH", "PYTHONPATH")


def udev_rule() -> str:
    return (_FOLDER / "99-smartbed.rules").read_text()


def systemd_unit(user: str, command: Sequence[str]) -> str:
    """Return the unit that runs `command` as `user`, in the colcon workspace that is sourced."""
    # Only a command line expands $.
    line = " ".join(map(_quoted, command)).replace("$", "$$")
    for name in _WORKSPACE if os.environ.get("COLCON_PREFIX_PATH") else ():
        if value := os.environ.get(name):
            line += f"\nEnvironment={_quoted(f'{name}={value}')}"
    values = {"User": user, "ExecStart": line}
    template = (_FOLDER / "smartbed.service").read_text()
    return re.sub("(?m)^(User|ExecStart)=.*", lambda key: f"{key[1]}={values[key[1]]}", template)


def _quoted(word: str) -> str:
    """systemd reads C-style quotes, and expands % even inside them."""
    return json.dumps(word, ensure_ascii=False).replace("%", "%%")
