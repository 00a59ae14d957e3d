"""The printable report of one or several nights."""
