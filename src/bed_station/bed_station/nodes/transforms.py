"""The TF tree on /tf_static, where tf2_msgs is installed. The ROS wheels lack it."""

import math
from collections.abc import Mapping

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from bed_station.views.frames import Transform, tree
from bed_station.views.settings import PlaceSettings


def publish_tree(node: Node, places: Mapping[str, PlaceSettings]) -> None:
    """Latch the frames of all beds as one message, for as long as the node lives."""
    try:
        from tf2_msgs.msg import TFMessage
    except ImportError:
        return
    messages = [stamped(transform, node) for transform in tree(places)]
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    node.create_publisher(TFMessage, "/tf_static", latched).publish(TFMessage(transforms=messages))


def stamped(transform: Transform, node: Node) -> TransformStamped:
    message = TransformStamped(child_frame_id=transform.child)
    message.header.frame_id = transform.parent
    message.header.stamp = node.get_clock().now().to_msg()
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y, shift.z = transform.position_m
    half = math.radians(transform.yaw_deg) / 2
    turn.z, turn.w = math.sin(half), math.cos(half)
    return message
