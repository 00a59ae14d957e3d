"""What every node module shares. Only modules named `node` or under `nodes` import rclpy."""
