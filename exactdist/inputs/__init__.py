"""From what users pass to arrays of values that keep their order, and to populations to draw from."""
