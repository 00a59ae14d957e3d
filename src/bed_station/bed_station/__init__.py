"""What people look at: the night store, alerts, web page, reports and views."""

import bed_common  # noqa: F401  Makes the paths of earlier releases importable.
