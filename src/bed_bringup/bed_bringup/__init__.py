"""Putting it together: the facility file, launch files and the `smartbed` command."""
