"""Training and evaluation of sleep models."""
