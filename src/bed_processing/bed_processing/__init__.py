"""Samples to results: breathing, heart, posture, sleep and care."""
