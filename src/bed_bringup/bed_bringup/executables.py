"""Every node's executable: its package and its entry point, as in that package's setup.cfg."""

EXECUTABLES = {
    "drivers": "bed_drivers.nodes.drivers:main",
    "collector_node": "bed_drivers.nodes.drivers:collector_main",
    "environment_node": "bed_drivers.nodes.drivers:environment_main",
    "text_mat_node": "bed_drivers.nodes.drivers:text_mat_main",
    "strips_node": "bed_drivers.nodes.drivers:strips_main",
    "virtual_bed": "bed_drivers.nodes.virtual_bed:main",
    "processing": "bed_processing.nodes.processing:main",
    "breathing_node": "bed_processing.nodes.processing:breathing_main",
    "heart_node": "bed_processing.nodes.processing:heart_main",
    "posture_node": "bed_processing.nodes.processing:posture_main",
    "sleep_node": "bed_processing.nodes.processing:sleep_main",
    "alerts": "bed_alerts.nodes.alerts:main",
    "recorder": "bed_recording.nodes.recorder:main",
    "player": "bed_recording.nodes.player:main",
    "station": "bed_station.nodes.station:main",
    "views": "bed_station.nodes.views:main",
}
