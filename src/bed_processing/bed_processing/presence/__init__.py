"""Presence, sitting on the edge, bed exits and movement."""
