"""A small reader for each program's own format or layout. `known.py` lists them."""
