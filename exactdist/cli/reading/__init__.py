"""From users' files to samples. docs/files.md gives the rule for guessing, and `dataset.read` the steps in order."""
