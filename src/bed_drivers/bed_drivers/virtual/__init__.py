"""A simulated bed with known truth. Its figures are never a claim of accuracy."""
