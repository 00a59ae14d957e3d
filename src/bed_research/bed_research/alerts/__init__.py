"""Evaluation of the alerts."""
