"""What needs ROS itself."""
