"""Ways to a probability, each with its cost. No engine knows a statistic by name."""
