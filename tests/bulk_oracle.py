"""Laws of sums of scores by plain counting. Nothing here comes from the package, and no term is negative."""

import math
from collections import Counter
from fractions import Fraction
from itertools import accumulate, pairwise

import numpy as np


def ways_by_sum(scores, ties, m):
    """How many subsets of m have each sum, in integers. The largest tie comes last, and takes what is left."""
    *groups, (last_tie, last_score) = sorted(zip(map(int, ties), map(int, scores), strict=True))
    ways, found = {(0, 0): 1}, Counter()
    for tie, score in groups:
        own, grown = binomials(tie, m), Counter()
        for (count, total), so_far in ways.items():
            for k, times in enumerate(own[: m - count + 1]):
                grown[count + k, total + k * score] += so_far * times
        ways = grown
    own = binomials(last_tie, m)
    for (count, total), so_far in ways.items():
        if m - count <= last_tie:
            found[total + (m - count) * last_score] += so_far * own[m - count]
    return found


def binomials(size, most):
    return list(accumulate(range(min(size, most)), lambda last, k: last * (size - k) // (k + 1), initial=1))


def chance_between(ways, first, last):
    return Fraction(sum(count for total, count in ways.items() if first <= total <= last), sum(ways.values()))


def law_of_sums(scores, m):
    """The chance of each sum of m of the whole scores, from 0 up. Every term is positive, so floats serve."""
    ways = np.zeros((m + 1, np.sort(scores)[len(scores) - m :].sum() + 1))
    ways[0, 0] = 1
    for score in scores:
        ways[1:, score:] += ways[:-1, : max(ways.shape[1] - score, 0)].copy()
    return ways[m] / ways[m].sum()


def pvalues(ways, seen):
    """For each alternative and two-sided rule, from the ways to each sum."""
    everything = sum(ways.values())
    moment = sum(total * count for total, count in ways.items())
    less, greater = chance_between(ways, -math.inf, seen), chance_between(ways, seen, math.inf)
    reach = abs(seen * everything - moment)
    far = sum(count for total, count in ways.items() if abs(total * everything - moment) >= reach)
    return {"less": less, "greater": greater, "distance": far / everything, "double": min(2 * less, 2 * greater, 1)}


def dealt(size):
    """Siegel and Tukey's scores: one at the bottom, two at the top, two at the bottom, and so on."""
    ends = [], []
    for score in range(1, size + 1):
        ends[score // 2 % 2].append(score)
    return ends[0] + ends[1][::-1]


def score_of(name, size):
    """A function of the rank, or of a mid-rank."""
    by_rank, middle = dealt(size), Fraction(size + 1, 2)
    return {
        "MannWhitney": lambda r: r,
        "Median": lambda r: int(r > middle),
        "Mood": lambda r: (r - middle) ** 2,
        "AnsariBradley": lambda r: min(r, size + 1 - r),
        "SiegelTukey": lambda r: Fraction(by_rank[math.floor(r) - 1] + by_rank[math.ceil(r) - 1], 2),
    }[name]


def group_scores(name, ties, rule="average"):
    """Each tie group's score times a multiple that makes them all whole; and that multiple."""
    score, edges = score_of(name, sum(ties)), pairwise(accumulate(ties, initial=0))
    exact = [
        Fraction(score(Fraction(a + b + 1, 2)) if rule == "midrank" else sum(map(score, range(a + 1, b + 1))))
        / (1 if rule == "midrank" else b - a)
        for a, b in edges
    ]
    multiple = math.lcm(*(one.denominator for one in exact))
    return [int(one * multiple) for one in exact], multiple


def two_sample_test(name, x, y, rule):
    """The sum of x's scores, and its p-values, where "greater" is for a large sum."""
    _, groups, ties = np.unique(np.append(x, y), return_inverse=True, return_counts=True)
    scores, multiple = group_scores(name, ties.tolist(), rule)
    seen = sum(scores[b] for b in groups[: len(x)])
    return seen / multiple, pvalues(ways_by_sum(scores, ties, len(x)), seen)


def paired_test(differences, scoring):
    """The same for the positive differences, which score as in "drop", "pratt" or "sign"."""
    sizes = [abs(d) for d in differences if d or scoring == "pratt"]
    ways, seen = Counter({0: 1}), 0
    for d in filter(None, differences):
        doubled = 2 if scoring == "sign" else 2 * sum(s < abs(d) for s in sizes) + sizes.count(abs(d)) + 1
        ways += {total + doubled: count for total, count in ways.items()}
        seen += doubled * (d > 0)
    return seen / 2, pvalues(ways, seen)
