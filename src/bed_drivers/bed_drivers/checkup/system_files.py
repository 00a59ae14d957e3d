"""The udev rule and the systemd unit."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

_FOLDER = Path(__file__).parents[1] / "system"


def udev_rule() -> str:
    return (_FOLDER / "99-smartbed.rules").read_text()


def systemd_unit(user: str, command: Sequence[str]) -> str:
    """Return the unit that runs `command` as `user`."""
    # systemd reads C-style quotes, and expands % and $ even inside them.
    words = [json.dumps(word, ensure_ascii=False) for word in command]
    line = " ".join(words).replace("%", "%%").replace("$", "$$")
    values = {"User": user, "ExecStart": line}
    template = (_FOLDER / "smartbed.service").read_text()
    return re.sub("(?m)^(User|ExecStart)=.*", lambda key: f"{key[1]}={values[key[1]]}", template)
