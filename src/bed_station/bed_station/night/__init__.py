"""A bed's night: what was measured, its figures and its tables."""
