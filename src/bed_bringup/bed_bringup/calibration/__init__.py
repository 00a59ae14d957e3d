"""Collects the takes that a posture model is calibrated on: live, or from files."""
