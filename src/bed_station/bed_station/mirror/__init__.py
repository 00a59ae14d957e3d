"""The station's side of the alerts that the beds' hosts raise."""
