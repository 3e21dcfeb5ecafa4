"""Data, and the other implementations that exactdist is timed against."""

import math
import shutil
import subprocess
from functools import cache

import numba
import numpy as np


def normal(*sizes, shift=0.0, decimals=None):
    """Makes normal samples, each shifted from the last, and tied if rounded."""

    def make(rng):
        samples = [rng.normal(g * shift, size=n) for g, n in enumerate(sizes)]
        return [sample if decimals is None else sample.round(decimals) for sample in samples]

    return make


def exact(statistic, method="auto"):
    """From data to p-value. An approximation would warn, and warnings are errors."""
    return lambda *samples: statistic.test(*samples, method=method).pvalue


@cache
def _installed(package):
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True).returncode
    )


def r(expression, package="stats"):
    """A peer in R, or None if it is not installed. R times the expression itself, without its start-up.

    The samples are x, y and the list s; v holds all the values and g their groups.
    """

    def peer(*samples):
        lists = ", ".join(f"c({', '.join(map(repr, sample.tolist()))})" for sample in samples)
        script = f"""
            suppressMessages(library({package}))
            run <- function(s) {{
                x <- s[[1]]; y <- s[[2]]; v <- unlist(s); g <- factor(rep(seq_along(s), lengths(s)))
                start <- Sys.time(); p <- {expression}
                sprintf("%.17g %.9f", p, as.numeric(Sys.time() - start, units = "secs"))
            }}
            invisible(run(list(c(1, 4, 5, 7, 10), c(2, 3, 6, 8, 9))))
            cat(run(list({lists})))
        """
        done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True, check=True)
        return tuple(map(float, done.stdout.split()))

    return peer if _installed(package) else None


@numba.njit(cache=True)
def _frey_counts(m, n, level, layers):
    paths = np.zeros((layers, m + 2, n + 2))
    paths[0, 1, 1] = 1
    counts = np.zeros(m + n + 1)
    for k in range(1, m + n + 1):
        previous, current = paths[(k - 1) % layers], paths[k % layers]
        for i in range(m + 1):
            for j in range(n + 1):
                allowed = abs(i * n - j * m) <= level
                current[i + 1, j + 1] = allowed * (previous[i, j + 1] + previous[i + 1, j] + previous[i, j])
        counts[k] = current[m + 1, n + 1]
    return counts


def frey_recursion(x, y, population, layers):
    """The paper's recursion (1) over every k, i and j, compiled, keeping this many layers of C_k."""
    m, n, points = len(x), len(y), np.concatenate([x, y])
    gaps = np.sort(x).searchsorted(points, "right") * n - np.sort(y).searchsorted(points, "right") * m
    counts, ways, within = _frey_counts(m, n, abs(gaps).max() - 1, layers), 1, 0
    for k in range(1, m + n + 1):
        ways = ways * (population - k + 1) // k
        within += int(counts[k]) * ways
    return 1 - within / (math.comb(population, m) * math.comb(population, n))
