"""What the recorder does with the messages that it hears, without ROS."""
