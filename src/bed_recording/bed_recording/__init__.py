"""Samples to and from files: bags, EDF, tables and hypnograms."""

import bed_common  # noqa: F401  Makes the paths of earlier releases importable.
