"""Scoring that only breathing needs: modelled sensors, apneas, and real nights."""
