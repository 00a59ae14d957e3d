"""The TF tree; and pictures, markers and scalars, computed only while someone subscribes."""

import array
import math
import os
import sys
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.subscription import Subscription
from sensor_msgs.msg import Image
from std_msgs.msg import Float32
from visualization_msgs.msg import MarkerArray

from bed_common import results, samples, topics
from bed_common.convert import stamp_fields
from bed_common.health import Health, Level
from bed_common.nodes.parameters import declare
from bed_common.nodes.role import Role, run_role
from bed_common.nodes.transport import make_message, subscribe
from bed_station.nodes.markers import bed_markers
from bed_station.nodes.transforms import tree_publisher
from bed_station.views import pictures, ward
from bed_station.views.lettering import titled
from bed_station.views.settings import DrawingSettings, LabelSettings, PlaceSettings
from bed_station.views.wave import WavePlayer

# Each topic under `view/`, and the topic that it shows.
PICTURES = {"pressure": topics.PRESSURE, "confidence_map": topics.CONFIDENCE_MAP}
SCALARS = {
    topic.name: topic
    for topic in (topics.HEART_RATE, topics.BREATHING_RATE, topics.BREATHING_WAVE, topics.MOVEMENT)
}
_TITLES = {topics.PRESSURE: "Pressure", topics.CONFIDENCE_MAP: "Breathing confidence"}
WARD_TOPICS = (
    *(topics.PRESSURE, topics.POSTURE, topics.HEART_RATE, topics.BREATHING_RATE),
    topics.SLEEP_STAGE,
)
DRAW_PERIOD_S, FOLLOW_PERIOD_S = 0.2, 1.0
# The scheduler then takes a busy machine's time from pictures before alerts or recording.
NICENESS = 10
# Pictures are skipped so that drawing takes at most this share of the time.
DRAWING_SHARE = 0.5
# Slow drawing is mostly waiting for the CPU, and a long rest would leave an old picture standing.
LONGEST_REST_S = 3.0
SHED_MEMORY_S = 10.0
# A blank picture is sent again this often, for a viewer that has just come.
BLANK_PERIOD_S = 2.0
# Markers vanish when their publisher does, so that an old picture never passes for a live one.
# They outlast a few of the intervals at which a busy host manages to send them.
SHORTEST_LIFETIME_S, LONGEST_LIFETIME_S, LIFETIME_INTERVALS = 15, 60, 4
# The longest of these counts, since a busy host sends in bursts.
REMEMBERED_INTERVALS = 30


class _Bed:
    def __init__(self, role: Role, bed: str, move: Callable[[PlaceSettings], None]) -> None:
        self.id, self._role = bed, role
        self._node = node = role.bed_node(bed, "views")
        self.first_place = declare(node, PlaceSettings(), move)
        self._relabel(declare(node, LabelSettings(), self._relabel))
        self._publishers = {
            topic: node.create_publisher(kind, f"view/{name}", depth)
            for kind, table, depth in ((Image, PICTURES, 1), (Float32, SCALARS, 100))
            for name, topic in table.items()
        }
        self._watched: set[topics.Topic] = set()
        self._subscriptions: dict[topics.Topic, Subscription] = {}
        self._latest = ward.Latest()
        self._undrawn: dict[topics.Topic, Any] = {}
        self._wave = WavePlayer()
        self._blank_due_s = dict.fromkeys(PICTURES.values(), 0.0)
        # Always, so that a pause is known before the first frame, and no alert's end is missed.
        for topic in (topics.MONITORING, topics.ALERTS):
            subscribe(node, bed, topic, role.guarded(bed, self._receive))

    def _relabel(self, settings: LabelSettings) -> None:
        self._label = settings.label or self.id

    @property
    def is_drawn(self) -> bool:
        """Tell whether someone watches a picture or the wave, which a timer sends."""
        return not self._watched.isdisjoint([*PICTURES.values(), topics.BREATHING_WAVE])

    def follow(self, ward_watched: bool) -> None:
        """Subscribe to what the watched views need and no more, so that raw data stay at home."""
        self._watched = {
            topic for topic, out in self._publishers.items() if out.get_subscription_count()
        }
        needed = self._watched | set(WARD_TOPICS if ward_watched else ())
        if self._latest.private:
            needed = set()
        for topic in needed - self._subscriptions.keys():
            receive = self._role.guarded(self.id, self._receive)
            self._subscriptions[topic] = subscribe(self._node, self.id, topic, receive)
        for topic in self._subscriptions.keys() - needed:
            self._node.destroy_subscription(self._subscriptions.pop(topic))

    def _receive(self, sample: topics.Sample) -> None:
        self._latest.put(sample, time.monotonic())
        topic = topics.BY_SAMPLE[type(sample)]
        if topic is topics.MONITORING and self._latest.private:
            self._undrawn, self._wave = {}, WavePlayer()
            self._blank_due_s = dict.fromkeys(self._blank_due_s, 0.0)
            for scalar in SCALARS.values():
                self._publishers[scalar].publish(Float32(data=math.nan))
        if topic not in self._watched or self._latest.private:
            return
        if isinstance(sample, results.Rate):
            self._publishers[topic].publish(Float32(data=sample.per_minute))
        elif isinstance(sample, results.Movement):
            self._publishers[topic].publish(Float32(data=sample.level))
        elif isinstance(sample, samples.Waveform):
            self._wave.add(sample)
        else:
            self._undrawn[topic] = sample

    def play_wave(self) -> None:
        for value in self._wave.due():
            self._publishers[topics.BREATHING_WAVE].publish(Float32(data=value))

    def draw(self) -> None:
        now_s = time.monotonic()
        for topic in self._watched & self._blank_due_s.keys():
            if (sample := self._undrawn.pop(topic, None)) is not None:
                if isinstance(sample, samples.Pressure):
                    time_s, shares = float(sample.times_s[-1]), pictures.pressure_shares(sample)
                else:
                    time_s, shares = sample.time_s, sample.values
                self._show(topic, "SIMULATED" * sample.simulated, time_s, shares)
                self._blank_due_s[topic] = now_s + ward.stale_after_s(topic.sample)
            elif now_s >= self._blank_due_s[topic]:
                state = "PAUSED" if self._latest.private else "NO DATA"
                self._show(topic, state, self._role.now_s())
                self._blank_due_s[topic] = now_s + BLANK_PERIOD_S

    def stop(self) -> None:
        for topic in self._watched & self._blank_due_s.keys():
            self._show(topic, "STOPPED", self._role.now_s())

    def _show(
        self, topic: topics.Topic, state: str, time_s: float, shares: samples.Values | None = None
    ) -> None:
        clock = time.strftime("%H:%M:%S", time.localtime(time_s))
        drawn = titled(self._label, f"{_TITLES[topic]}  {clock}  {state}", shares)
        image = Image(
            height=pictures.HEIGHT,
            width=pictures.WIDTH,
            encoding="rgb8",
            step=3 * pictures.WIDTH,
            data=array.array("B", drawn.tobytes()),
        )
        image.header.frame_id = self.id
        image.header.stamp = make_message("builtin_interfaces/msg/Time", stamp_fields(time_s))
        self._publishers[topic].publish(image)

    def markers(self, place: PlaceSettings, lifetime_s: int) -> list[Any]:
        now_s, latest = time.monotonic(), self._latest
        pressure = None if latest.private else latest.get(samples.Pressure, now_s)
        caption = ward.caption(self._label, latest, now_s)
        alert = latest.alerts[0].priority if latest.alerts else None
        return bed_markers(self.id, place, pressure, caption, alert, lifetime_s)


class _Views:
    def __init__(self, role: Role) -> None:
        self._role = role
        self._retune(declare(role.node, DrawingSettings(), self._retune))
        self._beds = [_Bed(role, bed, partial(self._move, bed)) for bed in role.beds]
        self._given = {bed.id: bed.first_place for bed in self._beds}
        self._publish_tree = tree_publisher(role.node)
        self._lay_out()
        self._ward = role.node.create_publisher(MarkerArray, "/view/ward", 1)
        self._due_s = self._resume_s = self._shed_until_s = self._ward_resume_s = 0.0
        self._ward_sent_s: float | None = None
        self._intervals_s: deque[float] = deque(maxlen=REMEMBERED_INTERVALS)
        role.every(FOLLOW_PERIOD_S, self._follow)
        self._draw_timer = role.every(DRAW_PERIOD_S, self._draw)
        for bed in self._beds:
            role.on_stop(bed.stop)
        role.report(role.host or "smartbed", "views", self._health)

    def _retune(self, settings: DrawingSettings) -> None:
        self._settings = settings

    def _move(self, bed: str, place: PlaceSettings) -> None:
        self._given[bed] = place
        self._lay_out()

    def _lay_out(self) -> None:
        places = ward.laid_out(list(self._given.values()))
        self._places = dict(zip(self._given, places, strict=True))
        self._publish_tree(self._places)

    def _follow(self) -> None:
        watched = self._ward.get_subscription_count() > 0
        for bed in self._beds:
            bed.follow(watched)
        # Idle wake-ups are a measurable share of a bed's CPU.
        if not any(bed.is_drawn for bed in self._beds):
            self._draw_timer.cancel()
        elif self._draw_timer.is_canceled():
            self._draw_timer.reset()
        if not watched:
            self._ward_sent_s = None
        elif time.monotonic() >= self._ward_resume_s:
            self._draw_ward()

    def _draw_ward(self) -> None:
        """Send the markers, which do not wait for the pictures' turn."""
        start_s = time.monotonic()
        period_s = 1 / self._settings.ward_rate_hz
        self._intervals_s.append(start_s - (self._ward_sent_s or start_s))
        needed_s = LIFETIME_INTERVALS * max(period_s, *self._intervals_s)
        lifetime_s = min(max(math.ceil(needed_s), SHORTEST_LIFETIME_S), LONGEST_LIFETIME_S)
        markers: list[Any] = []

        def add(bed: _Bed) -> None:
            markers.extend(bed.markers(self._places[bed.id], lifetime_s))

        for bed in self._beds:
            self._role.guarded(bed.id, add)(bed)
        self._ward.publish(MarkerArray(markers=markers))
        self._ward_sent_s = start_s
        self._ward_resume_s = max(_rested_s(start_s), start_s + period_s - FOLLOW_PERIOD_S / 2)

    def _draw(self) -> None:
        for bed in self._beds:
            bed.play_wave()
        start_s = time.monotonic()
        if start_s < self._due_s:
            return
        if start_s < self._resume_s:
            self._shed_until_s = start_s + SHED_MEMORY_S
            return
        for bed in self._beds:
            self._role.guarded(bed.id, bed.draw)()
        self._due_s = start_s + 1 / self._settings.picture_rate_hz - DRAW_PERIOD_S / 2
        self._resume_s = _rested_s(start_s)

    def _health(self) -> Health:
        if time.monotonic() < self._shed_until_s:
            return Health(Level.WARN, "overloaded, so pictures are skipped; watch fewer of them")
        return Health(Level.OK, "drawing what is watched")


def _rested_s(start_s: float) -> float:
    """Return when to draw again after the drawing that began at `start_s` and has just ended."""
    now_s = time.monotonic()
    return min(start_s + (now_s - start_s) / DRAWING_SHARE, now_s + LONGEST_REST_S)


def main() -> int:
    os.nice(NICENESS)
    return run_role("views", _Views)


if __name__ == "__main__":
    sys.exit(main())
