"""Agreement of estimated rates with a reference: windows, statistics and plots."""
