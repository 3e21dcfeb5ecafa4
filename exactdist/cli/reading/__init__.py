"""From files as people save them to samples: cells, then the table in them, its columns' roles, and numbers."""
