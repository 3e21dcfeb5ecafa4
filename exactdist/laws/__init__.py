"""A `Law` for each family of statistics: its values, and which engines can give its probabilities."""
