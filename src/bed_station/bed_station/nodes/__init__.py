"""The ROS nodes of the station and of its views."""
