"""Laws of quadratic forms on few distinct values, by listing every table of counts. Nothing here uses the package."""

import math

import numpy as np
import oracle

SCORES = {
    "KruskalWallis": [lambda r, size: r],
    "Lepage": [lambda r, size: r, lambda r, size: min(r, size + 1 - r)],
    "Cucconi": [lambda r, size: r, lambda r, size: r**2],
}


def _splits(total, parts):
    cuts = np.indices([total + 1] * (parts - 1)).reshape(parts - 1, -1).T
    return np.column_stack([cuts, total - cuts.sum(axis=1)])[cuts.sum(axis=1) <= total]


def _tables(sizes, ties):
    """[table, sample, value]."""
    tables = np.zeros((1, 0, len(ties)), int)
    for n in sizes[:-1]:
        rows = _splits(n, len(ties))
        rows = rows[(rows <= ties).all(axis=1)]
        tables = np.concatenate([tables.repeat(len(rows), axis=0), np.tile(rows, (len(tables), 1))[:, None]], axis=1)
        tables = tables[(tables.sum(axis=1) <= ties).all(axis=1)]
    return np.concatenate([tables, (ties - tables.sum(axis=1))[:, None]], axis=1)


def law(name, sizes, ties):
    """Every table, with its statistic and its exact count of arrangements."""
    pooled, size = oracle.pooled_values(sizes, ties), sum(sizes)
    scores = np.array(
        [[float(s) for _, s in sorted(oracle.scores_of(pooled, f, "average").items())] for f in SCORES[name]]
    )
    scores -= (scores @ ties / size)[:, None]
    covariance = scores * ties @ scores.T / (size - 1)
    precision = np.linalg.inv(covariance) / 2 if name == "Cucconi" else np.diag(1 / covariance.diagonal())
    tables = _tables(sizes, np.array(ties))
    sums = tables @ scores.T
    values = np.einsum("tgp,pq,tgq,g->t", sums, precision, sums, 1 / np.array(sizes))
    choose = np.array([[math.comb(n, k) for k in range(max(ties) + 1)] for n in range(max(ties) + 1)], object)
    left = np.array(ties) - np.cumsum(tables, axis=1) + tables
    return tables, values, choose[left[:, :-1], tables[:, :-1]].reshape(len(tables), -1).prod(axis=1)


def tail_near(law, value):
    """The samples of the table whose statistic is nearest to this, and their p-value."""
    tables, values, counts = law
    nearest = abs(values - value).argmin()
    samples = [np.repeat(np.arange(len(row)), row) for row in tables[nearest]]
    return samples, counts[values > values[nearest] * (1 - 1e-11) - 1e-13].sum() / counts.sum()
