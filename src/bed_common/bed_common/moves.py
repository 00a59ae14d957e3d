"""Where the Python names of earlier releases are now. `old_imports` serves them from this table."""

# An old module or package, and the modules that hold its names now, with spaces between them. A
# package's row covers those of its modules that have no row. What still exists is asked first.
MODULES: dict[str, str] = {
    "bed_bringup.comparison": "bed_research.comparison",
    "bed_bringup.launching": "bed_bringup.nodes.launching",
    "bed_bringup.scored_sleep": "bed_research.sleep.scored",
    "bed_bringup.staging": "bed_common.staging",
    "bed_processing.breathing.evaluation": "bed_research.breathing",
    "bed_processing.breathing.evaluation.baseline": "bed_research.rates.neurokit",
    "bed_processing.breathing.evaluation.nulls": "bed_research.rates.nulls",
    "bed_processing.breathing.evaluation.recordings": (
        "bed_research.rates.recordings bed_research.rates.methods"
    ),
    "bed_processing.care": "bed_processing.presence",
    "bed_processing.care.presence": "bed_processing.presence.mat_occupancy",
    "bed_processing.care.scoring": "bed_research.presence.scoring",
    "bed_processing.heart.evaluation": "bed_research.heart",
    "bed_processing.heart.evaluation.answers": (
        "bed_research.rates.methods bed_research.rates.scores bed_research.rates.neurokit"
    ),
    "bed_processing.heart.evaluation.nulls": "bed_research.rates.nulls",
    "bed_processing.heart.evaluation.recordings": "bed_research.rates.recordings",
    "bed_processing.heart.evaluation.scores": "bed_research.rates.scores",
    "bed_processing.posture.augment": "bed_research.posture.augment",
    "bed_processing.posture.calibration": "bed_research.posture.calibration",
    "bed_processing.posture.carbonaro": "bed_research.posture.carbonaro",
    "bed_processing.posture.datasets": "bed_research.posture.datasets",
    "bed_processing.posture.evaluation": "bed_research.posture.evaluation",
    "bed_processing.posture.fitting": "bed_research.posture.fitting",
    "bed_processing.posture.folds": "bed_research.posture.folds",
    "bed_processing.posture.training": "bed_research.posture.training",
    "bed_processing.scoring": "bed_research.scoring",
    "bed_processing.sleep.archive": "bed_processing.array_files",
    "bed_processing.sleep.card": "bed_research.sleep.card",
    "bed_processing.sleep.datasets": "bed_research.sleep.datasets",
    "bed_processing.sleep.evaluation": "bed_research.sleep.evaluation",
    "bed_processing.sleep.fitting": "bed_research.sleep.fitting",
    "bed_processing.sleep.scoring": "bed_research.sleep.scoring",
    "bed_processing.sleep.training": "bed_research.sleep.training",
    "bed_processing.sleep.variations": "bed_research.sleep.variations",
    "bed_recording.bags.rosbag2": "bed_recording.nodes.rosbag2",
    "bed_recording.recorder.shelf": "bed_recording.recorder.nightly_bags",
    "bed_recording.replay.programme": "bed_recording.replay.playlist",
    "bed_station.alerts": "bed_alerts",
    "bed_station.alerts.care": "bed_alerts.rules",
    "bed_station.alerts.scoring": "bed_research.alerts.scoring",
    "bed_station.settings": "bed_alerts.settings",
}

# Names that changed as well, as `module:name`.
NAMES: dict[str, str] = {
    "bed_recording.replay.programme:Programme": "bed_recording.replay.playlist:Playlist",
}
