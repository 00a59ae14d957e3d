import sys
from dataclasses import replace

import numpy as np
import pytest

from bed_common import results, topics
from bed_common.mats import PROFILES
from bed_common.samples import Pressure
from bed_station.views import camera, pictures, ward
from bed_station.views.settings import PlaceSettings


def pressed_at_the_heads_left(faults=None):
    values = np.zeros((1, 13, 15), np.float32)
    values[0, 0, 0] = 900
    return Pressure(np.array([5.0]), values, 8.0, mat=PROFILES["pisa"], faults=faults)


def test_the_picture_has_the_head_at_the_top_and_a_faulty_cell_in_grey():
    faults = np.zeros((13, 15), np.uint8)
    faults[6, 7] = 1
    picture = pictures.picture(pictures.pressure_shares(pressed_at_the_heads_left(faults)))
    assert picture.shape == (800, 600, 3)
    assert picture[0, 0].sum() > picture[0, 40].sum() > picture[0, -1].sum() == picture[-1, 0].sum()
    assert tuple(picture[400, 300]) == pictures.UNKNOWN_COLOUR


def test_beds_without_places_do_not_overlap():
    assert len(set(ward.laid_out([PlaceSettings()] * 100))) == 100


def test_a_stale_value_leaves_the_caption():
    latest = ward.Latest()
    latest.put(results.HeartRate(time_s=0, span_s=10, per_minute=61), now_s=100)
    assert "heart 61/min" in ward.caption("Room 1", latest, 101)
    assert ward.caption("Room 1", latest, 120) == "Room 1\nNO DATA"


def test_an_alert_stands_in_the_caption_until_it_ends():
    latest = ward.Latest()
    alert = results.Alert(time_s=0, alert_id="1", kind="bed_exit", text="", raised_s=0)
    latest.put(alert, now_s=0)
    assert ward.caption("Room 1", latest, 900) == "Room 1\nALERT Left the bed\nNO DATA"
    latest.put(replace(alert, cleared_s=5), now_s=0)
    assert latest.alerts == []


def test_raw_data_are_fetched_only_while_a_view_is_watched(ros, spawn):
    from sensor_msgs.msg import Image
    from std_msgs.msg import Float32
    from visualization_msgs.msg import MarkerArray

    from bed_common.nodes.transport import SamplePublisher

    mat = SamplePublisher(ros.node, "b1", topics.PRESSURE)
    heart = SamplePublisher(ros.node, "b1", topics.HEART_RATE)

    def publish():
        mat.publish(pressed_at_the_heads_left())
        heart.publish(results.HeartRate(time_s=5, span_s=10, per_minute=61))

    timer = ros.node.create_timer(0.2, publish)
    parameters = ["-p", "beds:=[b1]", "-p", "x_m:=3.0"]
    spawn([sys.executable, "-m", "bed_station.nodes.views", "--ros-args", *parameters])
    ros.wait_for(lambda: ros.node.count_publishers("/b1/view/pressure"))
    assert mat.publisher.get_subscription_count() == 0

    images, wards, rates = [], [], []
    watching = [
        ros.node.create_subscription(Image, "/b1/view/pressure", images.append, 1),
        ros.node.create_subscription(MarkerArray, "/view/ward", wards.append, 1),
        ros.node.create_subscription(Float32, "/b1/view/heart_rate", rates.append, 1),
    ]
    ros.wait_for(lambda: images and rates and wards and wards[-1].markers[1].points)
    ros.wait_for(lambda: "heart 61/min" in wards[-1].markers[2].text)
    assert (images[0].height, images[0].width, len(images[0].data)) == (800, 600, 800 * 600 * 3)
    assert rates[0].data == 61
    frame, cells, _ = wards[-1].markers
    assert (frame.header.frame_id, frame.pose.position.x, len(cells.points)) == ("ward", 3, 195)

    def blank(image):
        below_the_words = np.frombuffer(image.data, np.uint8).reshape(800, -1, 3)[100:]
        return (below_the_words == below_the_words[0, 0]).all()

    ros.wait_for(lambda: not blank(images[-1]))
    pauses = SamplePublisher(ros.node, "b1", topics.MONITORING)
    pauses.publish(results.Monitoring(time_s=5, paused=True, until_s=900, note="privacy"))
    ros.wait_for(lambda: blank(images[-1]) and np.isnan(rates[-1].data))
    ros.wait_for(lambda: wards[-1].markers[2].text == "b1\nPAUSED")
    assert not wards[-1].markers[1].points
    pauses.publish(results.Monitoring(time_s=6, paused=False))
    ros.wait_for(lambda: not blank(images[-1]) and rates[-1].data == 61)
    timer.cancel()
    ros.wait_for(lambda: blank(images[-1]), 60)

    for subscription in watching:
        ros.node.destroy_subscription(subscription)
    ros.wait_for(lambda: mat.publisher.get_subscription_count() == 0)
    # Drawing has stopped by now, and starts again for the next viewer.
    later = []
    ros.node.create_subscription(Image, "/b1/view/pressure", later.append, 1)
    ros.wait_for(lambda: later)


@pytest.mark.parametrize("count", [1, 20, 100])
def test_the_camera_has_every_bed_in_its_field_of_view(count):
    points_m = [(it.x_m + 30, it.y_m - 7) for it in ward.laid_out([PlaceSettings()] * count)]
    view = camera.orbit(points_m)
    focus = view["Focal Point"]
    x_m, y_m = (np.array(points_m) - (focus["X"], focus["Y"])).T
    half_m = (view["Distance"] + y_m * np.cos(view["Pitch"])) * np.tan(camera.FIELD_OF_VIEW / 2)
    shares = np.maximum((abs(x_m) + 0.5) / camera.ASPECT, abs(y_m) + 1) / half_m
    assert 0.7 < shares.max() < 1
