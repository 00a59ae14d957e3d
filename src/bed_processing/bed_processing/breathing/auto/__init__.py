"""The default method, which uses whichever sensors a bed has."""
