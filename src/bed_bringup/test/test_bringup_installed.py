"""`ros2 run` finds every node, and the command goes from a bag to a report."""

import os
import sys
from importlib import import_module
from pathlib import Path

import pytest

from bed_bringup.cli import main
from bed_bringup.executables import EXECUTABLES


@pytest.mark.parametrize("name", EXECUTABLES)
def test_a_node_is_installed_and_can_be_imported(name, monkeypatch):
    index = pytest.importorskip("ament_index_python")
    # pip installs into the environment, and colcon into a workspace that sets the variable.
    monkeypatch.setenv("AMENT_PREFIX_PATH", os.environ.get("AMENT_PREFIX_PATH") or sys.prefix)
    module, _, function = EXECUTABLES[name].partition(":")
    package = module.partition(".")[0]
    assert os.access(Path(index.get_package_prefix(package), "lib", package, name), os.X_OK)
    assert callable(getattr(import_module(module), function))


def test_a_simulated_bag_is_analysed(tmp_path):
    bag, out = str(tmp_path / "bag"), tmp_path / "out"
    assert main(["simulate", "--out", bag, "--hours", "0.05"]) == 0
    assert main(["analyze", bag, "--out", str(out)]) == 0
    out /= "bag/bed_1"
    assert "<svg" in (out / "report.html").read_text("utf-8")
    assert len((out / "presence.csv").read_text("utf-8").splitlines()) > 170
