"""Sleep stages that someone scored, in any of the usual files."""
