"""The settings of the recorder and of the player."""

from dataclasses import dataclass

from bed_common.settings import setting

MIN_SPEED, MAX_SPEED = 0.01, 10_000.0


@dataclass(frozen=True)
class RecorderSettings:
    data_dir: str = setting("data", "Folder whose `bags` folder holds a bag per bed and night.")
    timezone: str = setting("", "IANA time zone of the nights; by default this machine's.")
    backend: str = setting(
        "builtin",
        "What writes the bags; `rosbag2` needs rosbag2_py.",
        choices=("builtin", "rosbag2"),
    )
    keep_days: int = setting(
        0,
        "A night is deleted this many days after its end; 0 keeps every night.",
        minimum=0,
        maximum=36_500,
        live=True,
    )
    low_space_gb: float = setting(
        2.0,
        "Free space, in GB, below which the disk is reported as nearly full.",
        minimum=0.0,
        live=True,
    )


@dataclass(frozen=True)
class ReferenceSettings:
    """What plays under `reference/`. The last five mean what they mean to `smartbed analyze`."""

    psg: str = setting("", "Path of an EDF or BDF file.")
    hypnogram: str = setting("", "Path of scored stages; by default those in `psg`.")
    offset_s: float = setting(
        0.0,
        "Start of the reference, in s after the bed's first sample.",
        minimum=-1e9,
        maximum=1e9,
    )
    drift_ppm: float = setting(
        0.0, "What the bed's clock gains on the reference's, in ppm.", minimum=-1e5, maximum=1e5
    )
    stage_codes: str = setting("", "The meaning of numeric stages, such as rem5.")
    epoch_length_s: float = setting(0.0, "Length of a scored epoch, in s; 0 to work it out.")
    date_order: str = setting("", "Order of day, month and year in dates, such as dmy.")
    timezone: str = setting("", "IANA time zone of dates that name none.")
    encoding: str = setting("", "Encoding of a text file, such as cp1250.")


@dataclass(frozen=True)
class PlayerSettings:
    bag: str = setting("", "Path of the bag.")
    speed: float = setting(
        1.0, "Seconds of the recording played in a second.", minimum=MIN_SPEED, maximum=MAX_SPEED
    )
    start_s: float = setting(0.0, "Where to begin, in s after the bag's start.", minimum=0.0)
    loop: bool = setting(False, "Begin again at the end.")
    paused: bool = setting(False, "Wait for the service `~/resume` before playing.")
    recorded_results: bool = setting(
        False, "Also play the recorded results; for use without a processing node."
    )
    recorded_alerts: bool = setting(
        False, "Also play the recorded alerts and pauses; for use without a station."
    )
    bed: str = setting("", "The one bed to play; by default all in the bag.")
    wait_for: tuple[str, ...] = setting(
        (), "Names of the nodes that must listen before playing starts; by default any one."
    )
    reference: ReferenceSettings = ReferenceSettings()
