"""The process that raises and delivers the alerts on a bed's own host."""
