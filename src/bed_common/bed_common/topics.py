"""The one table of a bed's topics: name, sample type, message type and QoS."""

from dataclasses import dataclass

from bed_common import results, samples

Sample = samples.Block | results.Result


@dataclass(frozen=True, slots=True)
class Topic:
    """A topic under `/<bed id>/`.

    All are reliable and keep the last `depth` messages, so a slow or cut-off subscriber never
    blocks a publisher. A `latched` topic also gives those to late subscribers.
    """

    name: str
    sample: type[Sample]
    message: str
    depth: int = 100
    latched: bool = False

    @property
    def type_name(self) -> str:
        return f"bed_msgs/msg/{self.message}"

    def path(self, bed: str) -> str:
        return f"/{bed}/{self.name}"


# The depths of raw topics hold about a minute, which rides out a subscriber's stall.
PRESSURE = Topic("pressure", samples.Pressure, "PressureMatrix", depth=500)
ACCELEROMETERS = Topic("accelerometers", samples.Accelerometers, "Accelerometers", depth=250)
STRIPS = Topic("strips", samples.Strips, "Strips", depth=250)
ENVIRONMENT = Topic("environment", samples.Environment, "Environment")
SOUND = Topic("sound", samples.Sound, "Sound", depth=250)
# A bed's second mat is recorded and not analysed.
SECOND_PRESSURE = Topic("pressure_2", samples.Pressure, "PressureMatrix", depth=500)

PRESENCE = Topic("presence", results.Presence, "Presence")
SIGNS_OF_LIFE = Topic("signs_of_life", results.SignsOfLife, "SignsOfLife")
MOVEMENT = Topic("movement", results.Movement, "Movement")
POSTURE = Topic("posture", results.Posture, "Posture")
BREATHING_RATE = Topic("breathing_rate", results.BreathingRate, "Rate")
BREATHING_WAVE = Topic("breathing_wave", samples.Waveform, "Waveform")
CONFIDENCE_MAP = Topic("confidence_map", results.ConfidenceMap, "ConfidenceMap", depth=10)
HEART_RATE = Topic("heart_rate", results.HeartRate, "Rate")
BEATS = Topic("beats", results.Beats, "Beats")
SLEEP_STAGE = Topic("sleep_stage", results.SleepStage, "SleepStage")
HYPNOGRAM = Topic("hypnogram", results.Hypnogram, "Hypnogram", depth=2, latched=True)
SLEEP_DEPTH = Topic("sleep_depth", results.SleepDepth, "SleepDepth", depth=2, latched=True)
EVENTS = Topic("events", results.Event, "Event")
MEAN_PRESSURE = Topic("mean_pressure", results.MeanPressure, "MeanPressure", depth=10)

ALERTS = Topic("alerts", results.Alert, "Alert", depth=20, latched=True)
MONITORING = Topic("monitoring", results.Monitoring, "Monitoring", depth=1, latched=True)

RAW = (PRESSURE, ACCELEROMETERS, STRIPS, ENVIRONMENT, SOUND)
RESULTS = (
    PRESENCE,
    MOVEMENT,
    POSTURE,
    BREATHING_RATE,
    BREATHING_WAVE,
    CONFIDENCE_MAP,
    HEART_RATE,
    BEATS,
    SLEEP_STAGE,
    HYPNOGRAM,
    EVENTS,
    SIGNS_OF_LIFE,
    MEAN_PRESSURE,
    SLEEP_DEPTH,
)
STATION = (ALERTS, MONITORING)
ALL = (*RAW, SECOND_PRESSURE, *RESULTS, *STATION)

BY_NAME = {topic.name: topic for topic in ALL}
BY_SAMPLE = {topic.sample: topic for topic in (*RAW, *RESULTS, *STATION)}
