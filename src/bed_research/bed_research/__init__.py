"""Data sets, training, evaluation, and comparison with polysomnography."""
