"""Scores breathing and heart rates alike: recordings, methods, null signals and tables."""
