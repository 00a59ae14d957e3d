"""One bed's choice of methods."""

from dataclasses import dataclass

from bed_common import topics
from bed_common.settings import setting
from bed_processing.breathing.settings import BreathingSettings
from bed_processing.heart.settings import HeartSettings
from bed_processing.posture.settings import PostureSettings
from bed_processing.presence.settings import CareSettings
from bed_processing.sleep.settings import SleepSettings

# The raw topics that stages read.
SENSOR_TOPICS = (topics.PRESSURE, topics.ACCELEROMETERS, topics.STRIPS, topics.SOUND)


@dataclass(frozen=True)
class ProcessingSettings:
    """A field for each stage, under the stage's name."""

    care: CareSettings = CareSettings()
    posture: PostureSettings = PostureSettings()
    breathing: BreathingSettings = BreathingSettings()
    heart: HeartSettings = HeartSettings()
    sleep: SleepSettings = SleepSettings()


@dataclass(frozen=True)
class SensorSettings:
    sensors: tuple[str, ...] = setting(
        (),
        "Raw topics that the bed has; by default each counts from its first message.",
        choices=[topic.name for topic in SENSOR_TOPICS],
    )


@dataclass(frozen=True)
class HostSettings:
    data_dir: str = setting(
        "", "Folder in which each bed's state outlasts a restart; empty for none."
    )
