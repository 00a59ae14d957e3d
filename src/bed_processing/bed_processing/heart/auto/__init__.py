"""The default method. `detector` runs its steps, and lists them."""
