"""What all packages agree on: samples, results, mats, topics and how nodes run."""
