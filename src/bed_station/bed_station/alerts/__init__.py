"""From a bed's results and health to alerts: one per episode, after a delay, with hysteresis."""
