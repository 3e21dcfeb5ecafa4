"""Sparse and heavily tied data, alone and in batches, against a plain count of the subsets."""

import numpy as np
import pytest
from cases import close
from scipy.stats import rankdata

import exactdist as ed


def counts(rng, size, rows, centre=-1):
    means = np.exp(rng.normal(centre, 1.5, (rows, 1)))
    return rng.negative_binomial(2, 2 / (2 + means), (rows, size))


def only_zeros_tie(rng, size, rows):
    return np.log1p(counts(rng, size, rows) / rng.lognormal(0, 0.3, size))


def law_of_sums(scores, m):
    """The chance of each sum of m of the whole scores, from 0 up. Every term is positive, so floats serve."""
    ways = np.zeros((m + 1, np.sort(scores)[len(scores) - m :].sum() + 1))
    ways[0, 0] = 1
    for score in scores:
        ways[1:, score:] += ways[:-1, : max(ways.shape[1] - score, 0)].copy()
    return ways[m] / ways[m].sum()


def rank_sum_pvalues(values, m):
    doubled = (2 * rankdata(values)).astype(int)
    doubled -= doubled.min()
    law, seen = law_of_sums(doubled, m), doubled[:m].sum()
    distances = abs(np.arange(len(law)) * len(values) - m * doubled.sum())
    return {
        "less": law[: seen + 1].sum(),
        "greater": law[seen:].sum(),
        "two-sided": law[distances >= distances[seen]].sum(),
    }


def shifted(rng, table, m):
    """Some rows as they are, and others with x partly or wholly sorted to one end."""
    for row in table[len(table) // 2 :]:
        order = np.argsort(rankdata(row) / len(row) + rng.normal(0, rng.choice([0, 0.3, 1]), len(row)))
        row[:] = row[order[:: rng.choice([-1, 1])]]
    return table[:, :m], table[:, m:]


@pytest.mark.parametrize(("m", "n"), [(30, 70), (60, 60), (85, 45), (6, 300)])
@pytest.mark.parametrize("kind", [counts, only_zeros_tie])
def test_a_batch_of_sparse_rows_against_counting(kind, m, n):
    rng = np.random.default_rng(m)
    x, y = shifted(rng, kind(rng, m + n, 8), m)
    expected = [rank_sum_pvalues(values, m) for values in np.hstack([x, y])]
    for alternative in expected[0]:
        batch = ed.MannWhitney(alternative=alternative).test(x, y, axis=1)
        assert batch.method == "exact"
        assert batch.pvalue.tolist() == [close(one[alternative]) for one in expected]
