"""Score a method against a reference."""
