"""Studies that are not part of the package: the papers' tables, and the figures that the manual reports."""
