"""Results to alerts to people: the rules, an alert's life, and its delivery."""
