"""Prints when each bed's exit alert arrives. It is a process of its own, like a pager's bridge."""

import json
import sys
import time
from functools import partial

from bed_common import topics
from bed_common.nodes.role import Role, run_role
from bed_common.nodes.transport import subscribe
from bed_common.results import Alert


def _build(role: Role) -> None:
    seen = set()

    def hear(bed: str, alert: Alert) -> None:
        if alert.kind == "bed_exit" and alert.alert_id not in seen:
            seen.add(alert.alert_id)
            print(json.dumps([bed, time.time()]), flush=True)

    for bed in sys.argv[1:]:
        subscribe(role.node, bed, topics.ALERTS, partial(hear, bed))


if __name__ == "__main__":
    sys.exit(run_role("witness", _build, args=[]))
