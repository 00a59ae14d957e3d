"""The one table of a bed's topics: name, sample type, message type and QoS."""

from dataclasses import dataclass

from bed_common import results, samples

Sample = samples.Block | results.Result

# A large host's roles exchange `/bundles/<host>/signals` and `results`; see nodes/bundles.py.
BUNDLE_PREFIX, SIGNALS_BUNDLE, RESULTS_BUNDLE = "/bundles/", "signals", "results"


@dataclass(frozen=True, slots=True)
class Topic:
    """A topic under `/<bed id>/`.

    All are reliable and keep the last `depth` messages, so a slow or cut-off subscriber never
    blocks a publisher. A `latched` topic also gives those to late subscribers. `bundle` names
    the bundle that may carry the topic; only results leave their host.
    """

    name: str
    sample: type[Sample]
    message: str
    depth: int = 100
    latched: bool = False
    bundle: str = RESULTS_BUNDLE

    @property
    def type_name(self) -> str:
        return f"bed_msgs/msg/{self.message}"

    def path(self, bed: str) -> str:
        return f"/{bed}/{self.name}"


# The depths of raw topics hold about a minute, which rides out a subscriber's stall.
PRESSURE = Topic("pressure", samples.Pressure, "PressureMatrix", 500, bundle=SIGNALS_BUNDLE)
ACCELEROMETERS = Topic(
    "accelerometers", samples.Accelerometers, "Accelerometers", 250, bundle=SIGNALS_BUNDLE
)
STRIPS = Topic("strips", samples.Strips, "Strips", 250, bundle=SIGNALS_BUNDLE)
ENVIRONMENT = Topic("environment", samples.Environment, "Environment")
SOUND = Topic("sound", samples.Sound, "Sound", depth=250)
# A bed's second mat is recorded and not analysed.
SECOND_PRESSURE = Topic(
    "pressure_2", samples.Pressure, "PressureMatrix", 500, bundle=SIGNALS_BUNDLE
)

PRESENCE = Topic("presence", results.Presence, "Presence")
SIGNS_OF_LIFE = Topic("signs_of_life", results.SignsOfLife, "SignsOfLife")
MOVEMENT = Topic("movement", results.Movement, "Movement")
POSTURE = Topic("posture", results.Posture, "Posture")
BREATHING_RATE = Topic("breathing_rate", results.BreathingRate, "Rate")
BREATHING_WAVE = Topic("breathing_wave", samples.Waveform, "Waveform")
CONFIDENCE_MAP = Topic(
    "confidence_map", results.ConfidenceMap, "ConfidenceMap", 10, bundle=SIGNALS_BUNDLE
)
HEART_RATE = Topic("heart_rate", results.HeartRate, "Rate")
BEATS = Topic("beats", results.Beats, "Beats")
SLEEP_STAGE = Topic("sleep_stage", results.SleepStage, "SleepStage")
HYPNOGRAM = Topic("hypnogram", results.Hypnogram, "Hypnogram", 2, latched=True)
SLEEP_DEPTH = Topic("sleep_depth", results.SleepDepth, "SleepDepth", 2, latched=True)
EVENTS = Topic("events", results.Event, "Event")
MEAN_PRESSURE = Topic("mean_pressure", results.MeanPressure, "MeanPressure", depth=10)

ALERTS = Topic("alerts", results.Alert, "Alert", 20, latched=True, bundle="")
MONITORING = Topic("monitoring", results.Monitoring, "Monitoring", 1, latched=True, bundle="")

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
# What the rules and the nights need. The waveform and the map are large, and shown only live.
OF_NIGHTS = (*(x for x in RESULTS if x not in (BREATHING_WAVE, CONFIDENCE_MAP)), ENVIRONMENT, SOUND)
STATION = (ALERTS, MONITORING)
ALL = (*RAW, SECOND_PRESSURE, *RESULTS, *STATION)

BY_NAME = {topic.name: topic for topic in ALL}
BY_SAMPLE = {topic.sample: topic for topic in (*RAW, *RESULTS, *STATION)}
