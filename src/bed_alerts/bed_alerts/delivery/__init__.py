"""Takes alerts to people: routing, a durable outbox, retrying, the log, and the receivers."""
