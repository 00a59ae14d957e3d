"""Polysomnography: its signals, and the alignment of its clock with that of the bed."""
