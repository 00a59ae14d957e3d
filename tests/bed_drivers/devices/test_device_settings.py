import pytest

from bed_common.settings import SettingError, updated
from bed_drivers.settings import DEVICE_SETTINGS, bed_topics


@pytest.mark.parametrize(
    ("kind", "values", "name"),
    [
        ("collector", {"port": ""}, "port"),
        ("collector", {"device_id": "1a2b"}, "device_id"),
        ("collector", {"mat": "none", "accelerometers": 0}, "accelerometers"),
        ("collector", {"accelerometer_gains": [1, 1, 1]}, "accelerometer_gains"),
        ("text_mat", {"mat": "custom", "rows": 4}, "columns"),
        ("text_mat", {"rotate": 45}, "rotate"),
        ("text_mat", {"covered": True}, "covered"),
        ("text_mat", {"calibration_counts": [0, 9], "calibration_pa": [5]}, "calibration_pa"),
        (
            "text_mat",
            {"calibration_counts": [9, 0], "calibration_pa": [0, 5]},
            "calibration_counts",
        ),
        ("strips", {"channels": [1, 1]}, "channels"),
    ],
)
def test_a_setting_that_cannot_work_is_named(kind, values, name):
    with pytest.raises(SettingError) as error:
        updated(DEVICE_SETTINGS[kind](port="somewhere"), values).check()
    assert error.value.name == name


def test_a_beds_second_mat_has_a_topic_of_its_own():
    found = bed_topics([DEVICE_SETTINGS["text_mat"](), DEVICE_SETTINGS["collector"]()])
    names = [[topic.name for topic in topics] for topics in found]
    assert names == [["pressure"], ["pressure_2", "accelerometers"]]
