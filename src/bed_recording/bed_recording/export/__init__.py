"""A bed in a bag, written as EDF+ and as CSV."""
