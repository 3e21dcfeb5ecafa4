"""What every statistic shares: samples, budgets, the null distribution and results."""
