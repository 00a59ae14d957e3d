"""Whether a pause of monitoring is for privacy. The choice travels in the pause's note."""

from bed_common.results import Monitoring

# It holds the word that recorders of release 1 look for, so they obey the choice too.
_CHOSEN = "[privacy]"
_WORDS = ("privacy", "privatsphäre", "privacidad", "intimité")


def is_private(monitoring: Monitoring) -> bool:
    """Tell whether this is a pause in which nothing of the person may be recorded."""
    return monitoring.paused and any(word in monitoring.note.lower() for word in _WORDS)


def private_note(note: str) -> str:
    """Return the note that makes a pause one for privacy."""
    return note if "privacy" in note.lower() else f"{_CHOSEN} {note}".rstrip()


def typed_note(monitoring: Monitoring) -> str:
    """Return the note as the staff typed it."""
    return monitoring.note.removeprefix(_CHOSEN).lstrip()
