"""Why a message did not arrive, in words that hold no secret."""

import ssl


class DeliveryError(Exception):
    """Its text is shown and logged, so it never holds a URL or what a peer answered."""


def cause_of(error: BaseException) -> str:
    """Describe an error without its text, since libraries repeat URLs and tokens there."""
    cause: BaseException | None = error
    while cause:
        if isinstance(cause, DeliveryError):
            return str(cause)
        if isinstance(cause, ssl.SSLCertVerificationError):
            return "its certificate is not trusted, or not for that name; see ca_file"
        if isinstance(cause, ssl.SSLError):
            return f"TLS failed ({cause.reason})"
        if isinstance(cause, TimeoutError):
            return "no answer in time"
        if isinstance(cause, OSError) and isinstance(cause.errno, int) and cause.strerror:
            return cause.strerror.lower()
        cause = cause.__cause__ or cause.__context__
    return f"failed with {type(error).__name__}"
