"""The part of calibration that needs ROS."""
