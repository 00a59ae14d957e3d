"""Bytes to samples: the wire protocol, devices, firmware and the virtual bed."""

import bed_common  # noqa: F401  Makes the paths of earlier releases importable.
