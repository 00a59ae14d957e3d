"""What the player plays and when, without ROS."""
