"""Every definition is built, and survives the wire."""

from importlib import import_module
from pathlib import Path

import pytest

serialization = pytest.importorskip("rclpy.serialization")
PACKAGE = Path(__file__).parents[1]


@pytest.mark.parametrize("file", sorted(PACKAGE.glob("[ms][sr][gv]/*")), ids=lambda x: x.name)
def test_a_definition_is_built_and_its_message_survives_the_wire(file):
    built = getattr(import_module(f"bed_msgs.{file.parent.name}"), file.stem)
    for kind in (built.Request, built.Response) if file.suffix == ".srv" else (built,):
        message = kind()
        if hasattr(message, "header"):
            message.header.frame_id = "bed_1"
        assert (
            serialization.deserialize_message(serialization.serialize_message(message), kind)
            == message
        )
