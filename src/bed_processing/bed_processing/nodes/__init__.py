"""The stages as ROS nodes."""
