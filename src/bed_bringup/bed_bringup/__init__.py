"""Putting it together: the facility file, launch files and the `smartbed` command."""

import bed_common  # noqa: F401  Makes the paths of earlier releases importable.
