"""The true size of each asymptotic test: ``python -m reproduce.approximation`` prints the manual's tables.

A cell is the least and the greatest true size, in percent, over every m and n in its column's range.
"""

import itertools

import exactdist as ed
from exactdist.core.definition import label_of
from exactdist.studies.compare import asymptotic_region, true_size

RANGES = [(5, 9), (10, 14), (15, 19), (20, 29), (50, 54), (100, 104)]
LARGEST = [
    *(
        (kind(), 104)
        for kind in (
            ed.KS,
            ed.SpjotvollV,
            ed.Renyi,
            ed.Kuiper,
            ed.Quartile,
            ed.RMax,
            ed.MannWhitney,
            ed.Median,
            ed.Mood,
            ed.AnsariBradley,
            ed.SiegelTukey,
        )
    ),
    (ed.KS(alternative="greater"), 104),
    (ed.KS(population_size=200), 104),
    (ed.Legendre(3), 19),
    (ed.Legendre(4), 19),
    (ed.VanDerWaerden(), 19),
    (ed.Klotz(), 19),
    (ed.CramerVonMises(), 54),
    (ed.AndersonDarling(), 19),
    (ed.Lepage(), 29),
    (ed.Cucconi(), 29),
    (ed.Globe(), 19),
]
EQUAL = [(ed.KatzenbeisserHackl(), 2, 104), (ed.ChenHu(), 2, 104), (ed.KruskalWallis(), 3, 19), (ed.KS(), 3, 54)]
OTHER_DESIGNS = [
    (ed.SignedRank(), "n pairs", lambda n: (n,), 104),
    (ed.Sign(), "n pairs", lambda n: (n,), 104),
    (ed.Friedman(), "n blocks of 3", lambda n: (n, 3), 104),
    (ed.Friedman(), "n blocks of 4", lambda n: (n, 4), 29),
    (ed.Friedman(), "n blocks of 5", lambda n: (n, 5), 14),
    (ed.Page(), "n blocks of 3", lambda n: (n, 3), 104),
    (ed.Page(), "n blocks of 5", lambda n: (n, 5), 104),
    (ed.Jonckheere(), "3 equal samples", lambda n: (n, n, n), 104),
    (ed.VanElteren(), "2 strata of n v n", lambda n: (n, n, n, n), 104),
    (ed.Kendall(), "n pairs", lambda n: (n,), 104),
    (ed.Spearman(), "n pairs", lambda n: (n,), 19),
]


def true_sizes(statistic, sizes):
    """As `compare` gives them, without its exact regions and largest gaps."""
    nulls = (statistic.null(*one) for one in sizes)
    return [
        [true_size(null._tails, *asymptotic_region(null._tails, null._limit, alpha)) for alpha in (0.05, 0.01)]
        for null in nulls
    ]


def row(statistic, largest, design=None, sizes_at=None):
    """Over every m and n, unless a `design` makes its sizes from n alone."""
    cells = []
    for first, last in RANGES:
        span = range(first, last + 1)
        sizes = itertools.product(span, span) if design is None else map(sizes_at, span)
        cells.append(list(zip(*true_sizes(statistic, sizes), strict=True)) if last <= largest else None)
    return label_of(statistic) + ("" if design is None else f", {design}"), cells


if __name__ == "__main__":
    rows = [row(*one) for one in LARGEST]
    rows += [row(one, largest, f"{k} equal samples", lambda n, k=k: (n,) * k) for one, k, largest in EQUAL]
    rows += [row(one, largest, design, sizes_at) for one, design, sizes_at, largest in OTHER_DESIGNS]
    for level, (title, digits) in enumerate((("5%", 1), ("1%", 2))):
        records = [
            {
                "statistic": label,
                **{
                    f"{first} to {last}": cell
                    and f"{100 * min(cell[level]):.{digits}f} to {100 * max(cell[level]):.{digits}f}"
                    for (first, last), cell in zip(RANGES, cells, strict=True)
                },
            }
            for label, cells in rows
        ]
        print(f"## Nominal {title}\n\n{ed.Table('', records).to_markdown()}")
