"""Training, calibration and evaluation of posture models."""
