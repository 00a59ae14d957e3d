"""The station's page and JSON API."""
