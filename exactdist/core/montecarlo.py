"""Seeded simulation under the null hypothesis, with results that do not depend on the number of threads."""

from functools import partial
from typing import Any

import numpy as np

from ..kernels.jit import Array
from . import threads
from .budget import afford
from .law import Law

DEFAULT_RESAMPLES = 99_999
FEWEST_RESAMPLES = 999
_SECONDS = 10.0
_LABELS_PER_CHUNK = 1 << 19


def generator(rng: Any) -> np.random.Generator:
    """A NumPy generator from a seed, a generator or None."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a non-negative seed or a NumPy Generator, not {rng!r}") from None


def default_resamples(law: Law) -> int:
    """99,999, or fewer by powers of ten where the samples are so large that those would take too long."""
    count = DEFAULT_RESAMPLES
    while count > FEWEST_RESAMPLES and count * law.draw_seconds() > _SECONDS:
        count //= 10
    return count


def simulate(law: Law, count: int, rng: Any) -> Array:
    """`count` draws of the statistic. Each chunk has its own seed and a size fixed by the problem."""
    afford(f"simulating {count:,} values", min(count, 1e300) * law.draw_seconds(), 24 * count)
    rows = max(1, _LABELS_PER_CHUNK // law.design.size)
    starts = range(0, count, rows)
    seeds = generator(rng).integers(2**64, size=len(starts), dtype=np.uint64)
    jobs = [partial(law.draw, min(rows, count - start), seed) for start, seed in zip(starts, seeds, strict=True)]
    return np.concatenate([np.empty(0), *(threads.parallel(jobs) if len(jobs) > 1 else [job() for job in jobs])])


def clopper_pearson(hits: int, trials: int, confidence: float) -> tuple[float, float]:
    """An interval for a binomial chance that has at least the stated coverage."""
    from scipy.special import betaincinv

    tail = (1 - confidence) / 2
    low = betaincinv(hits, trials - hits + 1, tail) if hits else 0.0
    high = betaincinv(hits + 1, trials - hits, 1 - tail) if hits < trials else 1.0
    return float(low), float(high)
