"""Recompute the papers' tables: ``make reproduce``, or name the papers, as in ``python -m reproduce chen``."""

import sys

from . import boos, chen, eisen_barnett, frey

PAPERS = {"eisen-barnett": eisen_barnett, "chen": chen, "boos": boos, "frey": frey}

print("Each cell is printed/recomputed. A * marks a difference beyond rounding and sampling error.")
for name in sys.argv[1:] or PAPERS:
    for table in PAPERS[name].tables():
        print(f"\n{table}", flush=True)
