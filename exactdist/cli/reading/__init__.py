"""From files as people save them to samples: `sheets` gives cells, `layout` their roles, `values` numbers."""
