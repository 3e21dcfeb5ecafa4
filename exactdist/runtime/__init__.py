"""What all the work runs on: the budget, plans, threads, seeds, errors, argument checks and careful numbers."""
