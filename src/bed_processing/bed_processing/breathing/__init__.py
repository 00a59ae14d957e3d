"""Breathing: the rate, the waveform, and pauses."""
