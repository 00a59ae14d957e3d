"""The mean load on each cell of a mat, from which the station accumulates pressure."""
