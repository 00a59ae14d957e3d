"""Fit a model to recordings."""
