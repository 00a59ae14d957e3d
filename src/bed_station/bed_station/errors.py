"""The error for something that the station does not have."""

from bed_common.errors import InputError


class NotFoundError(InputError):
    """There is no such bed, open alert or night."""
