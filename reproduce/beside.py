"""A printed table beside its recomputation."""

import csv
import math
from pathlib import Path

import exactdist as ed

DRAWS = 40_000
SEED = 0


def last_digit(text):
    return 10.0 ** -len(text.partition(".")[2])


def rounding(text, value):
    """For a figure that the paper computed: half its last digit."""
    return 0.5001 * last_digit(text)


def sampling(draws):
    """For a proportion that the paper simulated: three standard errors of the difference, and its rounding."""
    return lambda text, p: 3 * math.sqrt(max(p * (1 - p), 0) * (1 / draws + 1 / DRAWS)) + rounding(text, p)


def beside(name, title, recompute, tolerance):
    """The table in printed/, each cell as printed/recomputed, with * where they differ by over the tolerance."""
    with (Path(__file__).parent / "printed" / f"{name}.csv").open() as file:
        (key, *columns), *rows = csv.reader(file)
    records, outside = [], 0
    for label, *cells in rows:
        records.append({key: label})
        for column, text, value in zip(columns, cells, recompute(label), strict=True):
            off = abs(float(text) - value) > tolerance(text, value)
            records[-1][column] = f"{text}/{value:.{max(len(text.partition('.')[2]), 2) + 1}f}{'*' if off else ''}"
            outside += off
    cells = len(rows) * len(columns)
    return ed.Table(f"{title}: {cells - outside} of {cells} agree", records)
