"""Simulated months of nights, on which the notices of lasting change are scored."""
