"""Planning the cells engine: two samples whose observations fall into a few cells of equal scores."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core import threads
from ..core.budget import Plan
from ..core.probability import Probability, from_wide, log
from ..kernels import cells
from ..kernels.cells import Form
from ..kernels.jit import Array

_TABLE_SECONDS = 5e-8
_EVERYTHING = -(1 << 40)
"""A floor that no count falls below."""


class Found(NamedTuple):
    """The chance of an interval, and the attainable values on either side of its lower end."""

    probability: Probability
    below: float
    above: float


def _log_tables(sizes: list[int], m: int, floor: int) -> float:
    """About how many tables the kernel visits: the smaller of a box and an ellipsoid."""
    total = sum(sizes)
    smaller, share = min(m, total - m), m / total
    radius = math.sqrt(2 * math.log(2) * -floor)
    box = ellipsoid = 0.0
    loops, left = 0, total
    for size in [sizes[-2] + sizes[-1], *sizes[:-3]]:
        span = min(size, left - size, smaller) + 1
        deviation = math.sqrt(size * (left - size) / max(left, 1) * share * (1 - share))
        box += math.log(span)
        wide = 2 * radius * deviation + radius < span
        ellipsoid += math.log(radius * (deviation + 0.5) if wide else span)
        loops, left = loops + wide, left - size
    ellipsoid += loops / 2 * math.log(math.pi) - math.lgamma(loops / 2 + 1)
    choices = math.lgamma(smaller + len(sizes) - 1) - math.lgamma(smaller + 1) - math.lgamma(len(sizes) - 1)
    return min(box, ellipsoid, choices, 600)


def plan(form: Form, sizes: Array, scores: Array, m: int, low: float, high: float, nearest: bool) -> Plan:
    """Enumerate the likely tables. If what was skipped is not negligible beside the answer, go wider."""
    padding = max(0, 3 - len(sizes))
    sizes, scores = np.pad(sizes, (padding, 0)), np.pad(scores, ((padding, 0), (0, 0)))
    total = int(sizes.sum())

    def attempt(log_answer: float) -> Plan:
        floor = int(max(log_answer / math.log(2) - 75 - total.bit_length(), _EVERYTHING))
        if floor < -total - 64 or _log_tables(sizes.tolist(), m, _EVERYTHING) < 11:
            floor = _EVERYTHING

        seconds = _TABLE_SECONDS * math.exp(_log_tables(sizes.tolist(), m, floor)) * (1 + nearest)
        parts = 16 if seconds > 0.1 else 1

        def run() -> Probability | Found | list[Plan]:
            task = partial(threads.call, cells.enumerate_cells, form, sizes, scores, m, low, high, floor, nearest)
            done = threads.parallel(partial(task, (k, parts)) for k in range(parts)) if parts > 1 else [task((0, 1))]
            mantissas, exponents, cuts, below, above = zip(*done, strict=True)
            top = max(exponents)
            p = from_wide(
                sum(math.ldexp(one, max(e - top, -2000)) for one, e in zip(mantissas, exponents, strict=True)), top
            )
            log_skipped = math.log(sum(cuts) * total) + (floor + 8) * math.log(2)
            if floor > _EVERYTHING and log_skipped > log(p) + math.log(1e-13):
                return [attempt(min(log(p), log_answer) - math.log(sum(cuts)) - 1 if p else 4 * log_answer - 100)]
            return Found(p, max(below), min(above)) if nearest else p

        return Plan("cells", 2e-5 + 1e-8 * total + seconds, 96 * total, run)

    return attempt(-max(low, 0) / 2 - (5 if high == math.inf else 20))
