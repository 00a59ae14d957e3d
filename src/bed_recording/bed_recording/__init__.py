"""Samples to and from files: bags, EDF, tables and hypnograms."""
