"""What is done for a resident: putting their care in force, export and erasure."""
