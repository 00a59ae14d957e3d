"""Secrets that a route names: `${NAME}` from the environment, and `${file:PATH}` from a file."""

import os
import re
from pathlib import Path
from urllib.parse import quote

from bed_alerts.delivery.errors import DeliveryError
from bed_common.settings import SettingError

_REFERENCE = re.compile(r"\$\{(?:file:([^}]+)|([A-Za-z_][A-Za-z0-9_]*))\}")
_BEFORE_LOGIN, _AFTER_LOGIN = re.compile(r"[\w+.-]+://[^/]*"), re.compile(r"[^/]*@")


def has_reference(text: str) -> bool:
    return bool(_REFERENCE.search(text))


def check_references(name: str, text: str) -> None:
    if "${" in _REFERENCE.sub("", text):
        raise SettingError(name, "has a ${ that is neither ${NAME} nor ${file:PATH}")


def resolve(text: str, folder: Path) -> str:
    """Return the text with its secrets. Call this at each use, so that a changed one counts."""

    def secret(match: re.Match[str]) -> str:
        value = _read(folder / match[1]) if match[1] else os.environ.get(match[2], "")
        if not value:
            raise DeliveryError(f"the secret {match[1] or match[2]} is empty or not set")
        before, after = (
            _REFERENCE.sub("", x) for x in (text[: match.start()], text[match.end() :])
        )
        # A password may hold characters that end a part of a URL.
        in_login = _BEFORE_LOGIN.fullmatch(before) and _AFTER_LOGIN.match(after)
        return quote(value, safe="") if in_login else value

    return _REFERENCE.sub(secret, text)


def _read(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig").strip()
    except OSError as error:
        raise DeliveryError(f"the secret {path} cannot be read: {error.strerror}") from None
    except ValueError:
        raise DeliveryError(f"the secret {path} is not UTF-8 text") from None
