"""Scores the methods on real recordings, a semi-synthetic mat and inputs without breathing."""
