"""Eisen and Barnett's Tables 1 to 3, which give type II error rates, and their appendix."""

from functools import cache, partial

from scipy.stats import beta, expon, norm, powerlaw, uniform

import exactdist as ed

from .beside import DRAWS, SEED, beside, sampling


def normal(mean, variance):
    return norm(mean, variance**0.5)


# Where the three tables disagree (b, i and r), the reading is that of the other two.
PAIRS = {
    "a": (norm(), normal(1, 1)),
    "b": (norm(), normal(1, 2)),
    "c": (norm(), normal(0, 2.25)),
    "d": (norm(), normal(0, 4)),
    "e": (norm(), normal(0.5, 0.5)),
    "f": (norm(), normal(1, 4)),
    "g": (norm(), normal(2, 1)),
    "h": (normal(1, 1), expon()),
    "i": (normal(1, 0.09), expon()),
    "j": (normal(1.5, 1), uniform(0, 3)),
    "k": (expon(), expon(scale=2)),
    "l": (expon(), uniform(0, 2)),
    "m": (expon(), uniform(0, 3)),
    "n": (beta(10, 4), uniform()),
    "o": (beta(10, 4), beta(8, 6)),
    "p": (beta(10, 4), beta(16, 6)),
    "q": (beta(10, 4), powerlaw(2)),
    "r": (powerlaw(2, scale=4), uniform(0, 4)),
    "s": (powerlaw(2, scale=5), uniform(0, 4)),
    "t": (powerlaw(2), beta(1, 2)),
}


DOUBLED = {
    "n": (beta(20, 8), uniform()),
    "o": (beta(20, 8), beta(16, 12)),
    "p": (beta(20, 8), beta(32, 12)),
    "q": (beta(20, 8), powerlaw(2)),
}


@cache
def study(pair, n, amended):
    """As the paper describes it, or `amended` in the two ways that would explain its figures."""
    order = ed.SiegelTukey(order="alternating")
    if amended:  # Deal the first score to the smallest value, not the largest.
        order = ed.LinearRank([min(2 * r - 1, 2 * (25 + n - r)) for r in range(1, 25 + n)])
    populations = {**PAIRS, **DOUBLED}[pair] if amended else PAIRS[pair]
    return ed.power([ed.Quartile(), ed.KS(), ed.Median(), order], (24, n), populations, draws=DRAWS, rng=SEED)


def omnibus(n, amended, pair):
    found = study(pair, n, amended)
    return 1 - found.power[0], 1 - found.power[1], found.pairs[0]["disagreement"]


def specialized(amended, pair):
    return [1 - sum(study(pair, n, amended).power[test] for n in (24, 36)) / 2 for test in (0, 2, 3)]


def appendix(n):
    return ed.Quartile().null(24, int(n)).cdf([6.25, 7.81, 11.34])


def tables():
    for amended, how in (
        (False, "as described"),
        (True, "with beta parameters doubled and Siegel-Tukey scores from below"),
    ):
        yield beside(
            "eisen-barnett-1", f"Eisen and Barnett, Table 1, {how}", partial(omnibus, 24, amended), sampling(1000)
        )
        yield beside(
            "eisen-barnett-2", f"Eisen and Barnett, Table 2, {how}", partial(omnibus, 36, amended), sampling(1000)
        )
        yield beside(
            "eisen-barnett-3", f"Eisen and Barnett, Table 3, {how}", partial(specialized, amended), sampling(2000)
        )
    yield beside("eisen-barnett-appendix", "Eisen and Barnett, appendix", appendix, sampling(10_000))
