"""What statistics add up, as exactly as it can be held: scores, quadratic forms and terms for tie groups."""
