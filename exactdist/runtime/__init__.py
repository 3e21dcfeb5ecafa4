"""What all the work runs on: the budget, plans, threads, errors, argument checks and careful numbers."""
