"""The drivers, without ROS: each is polled, and gives blocks of samples and its health."""
