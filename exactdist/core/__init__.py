"""What every statistic shares: laws, tails, critical regions, p-values, results and batches."""
