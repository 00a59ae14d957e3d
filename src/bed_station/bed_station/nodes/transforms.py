"""The TF tree on /tf_static, where tf2_msgs is installed. The ROS wheels lack it."""

import math
from collections.abc import Callable, Mapping

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from bed_station.views.frames import Transform, tree
from bed_station.views.settings import PlaceSettings


def tree_publisher(node: Node) -> Callable[[Mapping[str, PlaceSettings]], None]:
    """Return what latches the frames of all beds, given by id, as one message."""
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        return lambda places: None
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    publisher = node.create_publisher(TFMessage, "/tf_static", latched)

    def publish(places: Mapping[str, PlaceSettings]) -> None:
        publisher.publish(TFMessage(transforms=[stamped(each, node) for each in tree(places)]))

    return publish


def stamped(transform: Transform, node: Node) -> TransformStamped:
    message = TransformStamped(child_frame_id=transform.child)
    message.header.frame_id = transform.parent
    message.header.stamp = node.get_clock().now().to_msg()
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y, shift.z = transform.position_m
    half = math.radians(transform.yaw_deg) / 2
    turn.z, turn.w = math.sin(half), math.cos(half)
    return message
