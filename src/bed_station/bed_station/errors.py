"""The errors that the API tells apart by their status."""

from bed_common.errors import InputError


class NotFoundError(InputError):
    """There is no such bed, resident, alert or night."""


class ConflictError(InputError):
    """The request is well formed, but does not fit how things stand."""


class PortError(InputError):
    """The page cannot listen where it should. It is worth trying again."""
