"""Care over time: turns, accumulated pressure, weeks and the handover."""
