"""Print the figures of docs/performance.md. Run it on a machine that does nothing else."""

import argparse
import os
import platform
import tempfile
from pathlib import Path

from benchmarks import endurance, network, offline, ward

PARTS = {
    "analyze": offline.beside_neurokit,
    "belt": offline.belt_beside_neurokit,
    "hours": offline.by_hours,
    "node": ward.beside_bare_node,
    "ward": ward.by_beds,
    "capacity": ward.beside_release,
    "network": network.between_hosts,
    "nights": endurance.by_nights,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--hours", type=float, default=8, help="length of a night")
    parser.add_argument("--beds", type=int, nargs="+", default=[10, 100], help="sizes of the ward")
    parser.add_argument("--minutes", type=float, default=10, help="how long a ward is held")
    parser.add_argument("--cores", type=int, default=0, help="that a started ward is confined to")
    parser.add_argument("--processes", type=int, default=1, help="of drivers, and of processing")
    parser.add_argument(
        "--beside", default="", metavar="COMMAND", help="another release's smartbed"
    )
    parser.add_argument("--nights", type=int, default=30)
    args = parser.parse_args()
    if unknown := set(args.parts) - PARTS.keys():
        parser.error(f"there is no part {unknown.pop()!r}")
    os.environ["OMP_NUM_THREADS"] = "1"
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", "100")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in args.parts or PARTS:
        print(f"\n{name}", flush=True)
        with tempfile.TemporaryDirectory(prefix="smartbed-benchmark-") as folder:
            for what, figure in PARTS[name](args, Path(folder)):
                print(f"  {what}: {figure}", flush=True)


if __name__ == "__main__":
    main()
