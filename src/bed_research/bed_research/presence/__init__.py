"""Evaluation of presence and bed exits."""
