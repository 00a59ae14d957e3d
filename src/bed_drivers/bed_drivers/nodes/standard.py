"""Readings as standard sensor_msgs, made only while someone subscribes."""

import math
from typing import Any

from rclpy.node import Node
from rclpy.publisher import Publisher
from sensor_msgs.msg import Illuminance, Imu, RelativeHumidity, Temperature

from bed_common.convert import stamp_fields
from bed_common.nodes.transport import make_message
from bed_common.samples import Accelerometers, Block, Environment
from bed_drivers.settings import BoardSettings, CollectorSettings

# Topic, message class and field, in the order of `Environment.values`.
_ROOM = (
    ("temperature", Temperature, "temperature"),
    ("humidity", RelativeHumidity, "relative_humidity"),
    ("illuminance", Illuminance, "illuminance"),
)
# A block of half a second leaves as a burst of single samples.
_DEPTH = 256


class StandardPublishers:
    """Unknown readings are left out, since the standard types have no word for them."""

    def __init__(self, node: Node, bed: str, settings: BoardSettings) -> None:
        self._bed = bed
        if isinstance(settings, CollectorSettings):
            topics = [(f"accelerometer_{n + 1}", Imu) for n in range(settings.accelerometers)]
        else:
            topics = [(name, kind) for name, kind, _ in _ROOM]
        self._publishers = [node.create_publisher(kind, name, _DEPTH) for name, kind in topics]

    def publish(self, block: Block) -> None:
        if isinstance(block, Accelerometers | Environment):
            for index, publisher in enumerate(self._publishers):
                if publisher.get_subscription_count():
                    self._publish(publisher, block, index)

    def _publish(self, publisher: Publisher, block: Block, index: int) -> None:
        readings = zip(block.times_s.tolist(), block.values[:, index].tolist(), strict=True)
        for time_s, value in readings:
            if isinstance(block, Accelerometers) and not math.isnan(sum(value)):
                header = self._header(time_s, f"{self._bed}/accelerometer_{index + 1}")
                message = Imu(header=header)
                acceleration = message.linear_acceleration
                acceleration.x, acceleration.y, acceleration.z = value
                # This is how an Imu says that it does not measure these.
                message.orientation_covariance[0] = message.angular_velocity_covariance[0] = -1.0
                publisher.publish(message)
            elif isinstance(block, Environment) and not math.isnan(value):
                _, kind, field = _ROOM[index]
                publisher.publish(kind(header=self._header(time_s, self._bed), **{field: value}))

    @staticmethod
    def _header(time_s: float, frame_id: str) -> Any:
        stamp = make_message("builtin_interfaces/msg/Time", stamp_fields(time_s))
        return make_message("std_msgs/msg/Header", {"stamp": stamp, "frame_id": frame_id})
