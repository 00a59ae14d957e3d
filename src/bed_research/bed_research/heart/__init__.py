"""Scores the heart methods on public recordings, on variations of them, and on null signals."""
