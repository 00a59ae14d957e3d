"""Samples to results: breathing, heart, posture, sleep and care."""

import bed_common  # noqa: F401  Makes the paths of earlier releases importable.
