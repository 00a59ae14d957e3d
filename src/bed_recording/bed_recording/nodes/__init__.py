"""The recorder and the player. Only these modules import rclpy."""
