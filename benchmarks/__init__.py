"""Speed, memory and size. `make benchmark` runs them all."""
