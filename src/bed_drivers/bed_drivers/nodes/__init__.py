"""The ROS nodes of the drivers and of the virtual bed."""
