"""What the station keeps in SQLite: alerts, pauses, nights and logins."""
