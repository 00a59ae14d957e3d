"""The shipped parameter file is in step with the settings. Run this file to write it anew."""

import json
import textwrap
from collections import defaultdict
from pathlib import Path

from bed_alerts.host import HostBedSettings
from bed_bringup.one_bed import one_bed_plan
from bed_common.settings import describe, nested
from bed_drivers.settings import DEVICE_SETTINGS
from bed_processing.settings import ProcessingSettings
from bed_recording.settings import RecorderSettings
from bed_station.settings import StationSettings
from bed_station.views.settings import DrawingSettings, PlaceSettings

FILE = Path(__file__).resolve().parents[2] / "src/bed_bringup/config/bed.params.yaml"
HEAD = """\
# The parameters of one bed, at their defaults. Copy this file, and keep what you change:
#   ros2 launch bed_bringup bed.launch.py params_file:=my_bed.yaml
# A device runs if it is given a port, here or as a launch argument.
# "Live" marks what `ros2 param set` can change. A comment is not repeated further down.
# ROS takes no empty list, so those stand as comments.
"""
# Each section with its settings, and those of them that stand in another section.
SECTIONS = {
    "/**/alerts": ([HostBedSettings()], ()),
    "/**/processing": ([ProcessingSettings()], ()),
    "/**/views": ([PlaceSettings()], ()),
    "/smartbed_views": ([DrawingSettings()], ()),
    "/smartbed_station": ([StationSettings()], ()),
    "/smartbed_recorder": ([RecorderSettings()], ("data_dir", "timezone")),
    **{f"/**/{kind}": ([settings()], ()) for kind, settings in DEVICE_SETTINGS.items()},
}


def lines_of(tree, indent, told):
    for name, item in tree.items():
        if isinstance(item, dict):
            yield f"{indent}{name}:"
            yield from lines_of(item, f"{indent}  ", told)
            continue
        value, limits = item
        allowed = limits.allowed and f"{limits.allowed.capitalize()}."
        live = "Live." if limits.live else "Not live." if name == "enabled" else ""
        comment = " ".join(filter(None, [limits.doc, allowed, live]))
        if comment not in told:
            told.add(comment)
            yield from (f"{indent}# {line}" for line in textwrap.wrap(comment, 98 - len(indent)))
        # A launch takes the machine's time zone, unless it is given one.
        unset = "# " if value == () or name == "timezone" else ""
        yield f"{indent}{unset}{name}: {json.dumps(value)}"


def expected_text():
    lines, told = [HEAD], set()
    for node, (classes, elsewhere) in SECTIONS.items():
        flat = {name: item for settings in classes for name, item in describe(settings).items()}
        tree = nested({name: item for name, item in flat.items() if name not in elsewhere})
        lines += [f"{node}:", "  ros__parameters:", *lines_of(tree, "    ", told), ""]
    return "\n".join(lines)


def test_the_file_has_every_setting_with_its_default_and_its_limits():
    assert FILE.read_text("utf-8") == expected_text(), f"run `python {__file__}`"


def test_ros_reads_the_file_and_finds_the_defaults(ros):
    from rclpy.node import Node

    from bed_common.nodes.parameters import declare

    for pattern, (classes, _) in SECTIONS.items():
        node = Node(
            pattern.rpartition("/")[2],
            namespace="bed_1" if "*" in pattern else "",
            context=ros.context,
            cli_args=["--ros-args", "--params-file", str(FILE)],
            start_parameter_services=False,
        )
        assert len(node._parameter_overrides) > 1
        assert [declare(node, settings) for settings in classes] == classes
        node.destroy_node()


def test_the_launch_takes_all_of_the_file_and_plans_as_without_it(tmp_path):
    plans = [
        one_bed_plan(defaultdict(str, bed="bed_1", params_file=file), tmp_path)
        for file in (str(FILE), "")
    ]
    assert plans[0] == plans[1]


if __name__ == "__main__":
    FILE.write_text(expected_text(), "utf-8")
