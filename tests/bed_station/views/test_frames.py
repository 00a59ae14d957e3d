import math
from pathlib import Path

import pytest

from bed_bringup.facility.reader import parse_facility
from bed_bringup.places import with_places
from bed_common.errors import InputError
from bed_station.views.frames import tree

SITE = """\
beds:
  - id: a1
    devices: [{kind: collector, port: a, accelerometers: 2}]
    place: {x_m: 4, y_m: 1, yaw_deg: 90, mat_m: [0, 0.3, 0.6], accelerometers_m: [-0.2, 0, 0]}
  - {id: b1, devices: [{kind: strips}]}
  - {id: ward, devices: []}
"""


def transforms(text=SITE):
    site = with_places(parse_facility(text, "site.yaml", Path("/site")))
    return {it.child: it for it in tree({bed.id: bed.place for bed in site.beds})}


def test_every_frame_hangs_from_the_ward():
    found = transforms()
    assert {child: it.parent for child, it in found.items()} == {
        "a1": "ward",
        "a1/mat": "a1",
        "a1/accelerometer_1": "a1/mat",
        "a1/accelerometer_2": "a1/mat",
        "b1": "ward",
        "b1/mat": "b1",
        "ward/mat": "ward",
    }
    assert found["a1/accelerometer_1"].position_m == (-0.2, 0, 0)
    assert found["a1/accelerometer_2"].position_m == (0, 0, 0)
    assert found["b1"].position_m[1] <= -2


def test_a_transform_carries_the_beds_place_and_turn(ros):
    from bed_station.nodes.transforms import stamped

    message = stamped(transforms()["a1"], ros.node)
    shift, turn = message.transform.translation, message.transform.rotation
    assert (message.header.frame_id, message.child_frame_id) == ("ward", "a1")
    assert (shift.x, shift.y, shift.z) == (4, 1, 0)
    assert (turn.x, turn.y, turn.z, turn.w) == pytest.approx((0, 0, *[math.sqrt(0.5)] * 2))


@pytest.mark.parametrize(
    ("right", "wrong"), [("x_m: 4", "x_m: .inf"), ("0.3, 0.6", "0.3"), ("-0.2, 0, 0", "-0.2")]
)
def test_a_position_that_is_none_is_refused_with_its_line(right, wrong):
    with pytest.raises(InputError, match=r"line 4\b.*_m must"):
        transforms(SITE.replace(right, wrong))
