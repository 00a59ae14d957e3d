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
    )
    low_space_gb: float = setting(
        2.0, "Free space, in GB, below which the disk is reported as nearly full.", minimum=0.0
    )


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
    wait_for: tuple[str, ...] = setting(
        (), "Names of the nodes that must subscribe before playing starts; by default any one."
    )
    psg: str = setting("", "Path of an EDF or BDF file to play under `reference/`.")
    hypnogram: str = setting("", "Path of scored stages to play under `reference/`.")
    input_options: str = setting("", "How to read the hypnogram, as `smartbed replay` encodes it.")
    psg_offset_s: float = setting(0.0, "Start of the reference, in s after the bed's first sample.")
    psg_drift_ppm: float = setting(
        0.0, "How much faster the bed's clock runs, in ppm.", minimum=-1e5, maximum=1e5
    )
