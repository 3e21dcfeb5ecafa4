"""Slow, obvious definitions of every statistic and law. Nothing here imports the package."""

import itertools
import math
from collections import Counter
from fractions import Fraction
from functools import cache
from statistics import NormalDist, fmean, stdev


def midranks(pooled):
    return {v: Fraction(2 * sum(w < v for w in pooled) + sum(w == v for w in pooled) + 1, 2) for v in pooled}


def ecdf(sample, point):
    return Fraction(sum(v <= point for v in sample), len(sample))


def sided(above, below, alternative):
    return {"greater": above, "less": below, "two-sided": max(above, below)}[alternative]


def ks(x, y, alternative="two-sided"):
    gaps = [ecdf(x, v) - ecdf(y, v) for v in x + y]
    return sided(max(gaps), -min(gaps), alternative)


def _rank_excesses(x, y):
    rank = midranks(x + y)
    expected = Fraction(len(x + y) + 1, len(x) + 1)
    return [(rank[v] - i * expected) / len(y) for i, v in enumerate(sorted(x), 1)]


def spjotvoll_v(x, y, alternative="two-sided"):
    excesses = _rank_excesses(x, y)
    return sided(-min(excesses), max(excesses), alternative)


def spjotvoll_w(x, y, alternative="two-sided"):
    excesses = _rank_excesses(y, x)
    return sided(max(excesses), -min(excesses), alternative)


def rmax(x, y, alternative="less"):
    return midranks(x + y)[max(x)]


def averaged_scores(pooled, score_of_rank):
    ordered = sorted(pooled)
    ranks = {v: [r for r, w in enumerate(ordered, 1) if w == v] for v in pooled}
    return {v: sum(score_of_rank(r) for r in block) / Fraction(len(block)) for v, block in ranks.items()}


def between_groups(samples, score):
    """(N - 1) times the share of the scores' sum of squares that lies between the samples."""
    pooled = [score[v] for sample in samples for v in sample]
    mean = sum(pooled) / len(pooled)
    total = sum((s - mean) ** 2 for s in pooled)
    between = sum(sum(score[v] - mean for v in sample) ** 2 / len(sample) for sample in samples)
    return (len(pooled) - 1) * between / total if total else 0


def quartile(x, y):
    whole, r = divmod(len(x + y), 4)
    inner = whole + (r >= 2)
    cells = [1] * whole + [2] * inner + [0] * (r % 2) + [3] * inner + [4] * whole
    contrasts = [{1: 1, 4: 1}, {1: -1, 4: 1}, {2: -1, 3: 1}]
    scores = [averaged_scores(x + y, lambda rank, c=c: c.get(cells[rank - 1], 0)) for c in contrasts]
    return sum(between_groups([x, y], score) for score in scores)


def pooled_values(sizes, ties=None):
    return [v for v, block in enumerate(ties or [1] * sum(sizes)) for _ in range(block)]


def deals(values, sizes):
    """Every way to deal the values to samples of these sizes."""
    if len(sizes) == 1:
        yield (list(values),)
        return
    for chosen in itertools.combinations(range(len(values)), sizes[0]):
        rest = [v for i, v in enumerate(values) if i not in chosen]
        for others in deals(rest, sizes[1:]):
            yield ([values[i] for i in chosen], *others)


def law_of(values):
    """{value: probability}, ascending. Floats that agree to 11 digits are one value."""
    counts, law, last = Counter(values), {}, None
    for value in sorted(counts):
        if last is None or not (isinstance(value, float) and math.isclose(value, last, rel_tol=1e-11, abs_tol=1e-12)):
            last = value
        law[last] = law.get(last, 0) + Fraction(counts[value], counts.total())
    return law


def law(statistic, sizes, ties=None):
    distinct = Counter(tuple(map(tuple, deal)) for deal in deals(pooled_values(sizes, ties), sizes))
    return law_of(v for deal, count in distinct.items() for v in [statistic(*map(list, deal))] * count)


def finite_ks_law(m, n, population, alternative="two-sided"):
    pairs = itertools.product(itertools.combinations(population, m), itertools.combinations(population, n))
    return law_of(ks(list(x), list(y), alternative) for x, y in pairs)


def pvalue(law, t, rule, strict=False):
    """The chance of a value as extreme as t, or with `strict` more extreme."""

    def beyond(score):
        margin = (1e-11 if isinstance(t, float) else 0) * (1 + abs(t))
        return sum(
            p for v, p in law.items() if (score(v) > score(t) + margin if strict else score(v) >= score(t) - margin)
        )

    mean = sum(v * p for v, p in law.items())
    if rule == "double":
        return min(1, 2 * min(beyond(lambda v: v), beyond(lambda v: -v)))
    return beyond({"upper": lambda v: v, "lower": lambda v: -v, "distance": lambda v: abs(v - mean)}[rule])


def ks_paths_within(m, n, level, alternative="two-sided", ties=None):
    """The number of lattice paths on which the statistic times m n stays at or below the level."""
    looked_at = set(itertools.accumulate(ties or [1] * (m + n)))
    row = []
    for i in range(m + 1):
        above, row = row, []
        for j in range(n + 1):
            outside = i + j in looked_at and sided(i * n - j * m, j * m - i * n, alternative) > level
            row.append(0 if outside else (i + j == 0) + (above[j] if i else 0) + (row[-1] if j else 0))
    return row[n]


def vincze_law(n):
    def outcome(x):
        heights = [2 * i - (rank + 1) for i, rank in enumerate(x, 1)]
        return max(heights), heights.index(max(heights)) + 1

    return law_of(outcome(x) for x in itertools.combinations(range(2 * n), n))


def renyi(x, y, a, alternative="two-sided"):
    ratios = [(ecdf(x, v) - ecdf(y, v)) / ecdf(x + y, v) for v in x + y if ecdf(x + y, v) >= Fraction(str(a))]
    return math.sqrt(len(x) * len(y) / len(x + y)) * sided(max(ratios), -min(ratios), alternative)


def kuiper(x, y):
    return ks(x, y, "greater") + ks(x, y, "less")


def _meetings(x, y):
    return sorted({sum(w <= v for w in x + y) for v in x + y if ecdf(x, v) == ecdf(y, v)})


def katzenbeisser_hackl(x, y):
    return len(_meetings(x, y))


def chen_hu(x, y):
    return max(b - a for a, b in itertools.pairwise([0, *_meetings(x, y)]))


def _boos_combination(samples, one_sample):
    """Boos's k-sample forms add each sample's two-sample form, weighted; for two samples he takes x's alone."""
    pooled = [v for sample in samples for v in sample]
    rank, size = midranks(pooled), len(pooled)
    terms = [one_sample([rank[v] / (size + 1) for v in sorted(sample)]) for sample in samples]
    return terms[0] * size / len(samples[1]) if len(samples) == 2 else sum(terms)


def cramer_von_mises(*samples, form="standard"):
    pooled = [v for sample in samples for v in sample]
    if form == "standard":
        return sum(len(s) * (ecdf(s, v) - ecdf(pooled, v)) ** 2 for s in samples for v in pooled) / len(pooled)
    if form == "midrank":
        rank, (m, n) = midranks(pooled), map(len, samples)
        u = sum(len(s) * (rank[v] - i) ** 2 for s in samples for i, v in enumerate(sorted(s), 1))
        return u / (m * n * (m + n)) - Fraction(4 * m * n - 1, 6 * (m + n))
    return _boos_combination(
        samples,
        lambda u: (
            sum((v - Fraction(2 * j - 1, 2 * len(u))) ** 2 for j, v in enumerate(u, 1)) + Fraction(1, 12 * len(u))
        ),
    )


def anderson_darling(*samples, form="standard"):
    if form == "continuous":
        return _boos_combination(
            samples,
            lambda u: -len(u) - sum((2 * j - 1) * math.log(v * (1 - u[-j])) for j, v in enumerate(u, 1)) / len(u),
        )
    pooled = [v for sample in samples for v in sample]
    size, half, total = len(pooled), Fraction(form == "midrank", 2), 0
    for v, tied in Counter(pooled).items():
        below = sum(w <= v for w in pooled) - half * tied
        spread = below * (size - below) - half * size * tied / 2
        for s in samples if spread else ():
            own = sum(w <= v for w in s) - half * s.count(v)
            total += tied * (size * own - len(s) * below) ** 2 / (len(s) * spread * size)
    return total * Fraction(size - 1, size) if form == "midrank" else total


def scores_of(pooled, score, ties):
    if ties == "average":
        return averaged_scores(pooled, lambda rank: score(Fraction(rank), len(pooled)))
    return {v: score(rank, len(pooled)) for v, rank in midranks(pooled).items()}


def _linear(score):
    def statistic(x, y, ties="average", alternative=None, two_sided=None):
        return sum(map(scores_of(x + y, score, ties).get, x))

    return statistic


def mann_whitney(x, y, **options):
    return sum((a > b) + Fraction(a == b, 2) for a in x for b in y)


median = _linear(lambda r, size: Fraction(r > Fraction(size + 1, 2)))
mood = _linear(lambda r, size: (r - Fraction(size + 1, 2)) ** 2)
ansari_bradley = _linear(lambda r, size: min(r, size + 1 - r))
van_der_waerden = _linear(lambda r, size: NormalDist().inv_cdf(r / (size + 1)))
klotz = _linear(lambda r, size: NormalDist().inv_cdf(r / (size + 1)) ** 2)


def siegel_tukey(x, y, order="paired", **options):
    left, dealt = list(range(1, len(x + y) + 1)), {}
    for score, end in zip(range(1, len(x + y) + 1), itertools.cycle([0, -1, -1, 0] if order == "paired" else [-1, 0])):
        dealt[left.pop(end)] = score
    return _linear(lambda r, size: Fraction(dealt[math.floor(r)] + dealt[math.ceil(r)], 2))(x, y, **options)


def boos_score(degree, r, size):
    """Equation (2.2) less the factor 1/sqrt(n_i (N - n_i))."""
    u, square = r - Fraction(size + 1, 2), size**2
    top, polynomial = [
        (12, u),
        (180, u**2 - Fraction(square - 1, 12)),
        (7, 20 * u**3 - (3 * square - 7) * u),
        (1, 210 * u**4 - 15 * (3 * square - 13) * u**2 + Fraction(9, 8) * (square - 9) * (square - 1)),
    ][degree - 1]
    return math.sqrt(top / (size + 1) / math.prod(square - j * j for j in range(2, degree + 1))) * polynomial


def legendre(x, y, degree, **options):
    return _linear(lambda r, size: boos_score(degree, r, size))(x, y, **options) / math.sqrt(len(x) * len(y))


def linear_rank(x, y, scores, **options):
    return _linear(lambda r, size: float(scores(float(r), size)))(x, y, **options)


def kiefer(*samples):
    pooled = [v for sample in samples for v in sample]
    return max(sum(len(s) * (ecdf(s, v) - ecdf(pooled, v)) ** 2 for s in samples) for v in pooled)


def of_several(score):
    def statistic(*samples, ties="average"):
        return between_groups(samples, scores_of([v for sample in samples for v in sample], score, ties))

    return statistic


kruskal_wallis = of_several(lambda r, size: r)
several_median = of_several(lambda r, size: Fraction(r > Fraction(size + 1, 2)))
several_mood = of_several(lambda r, size: (r - Fraction(size + 1, 2)) ** 2)


def lepage(*samples, ties="average"):
    return kruskal_wallis(*samples) + of_several(lambda r, size: min(r, size + 1 - r))(*samples, ties=ties)


def cucconi(*samples, ties="average"):
    """From the squared ranks and the squared contrary ranks, made uncorrelated."""
    pooled = [v for sample in samples for v in sample]
    u, w = (scores_of(pooled, score, ties) for score in (lambda r, size: r**2, lambda r, size: (size + 1 - r) ** 2))

    def covariance(a, b):
        return sum(a[v] * b[v] for v in pooled) - sum(a[v] for v in pooled) * sum(b[v] for v in pooled) / len(pooled)

    slope = covariance(u, w) / covariance(u, u) if covariance(u, u) else 0
    return (between_groups(samples, u) + between_groups(samples, {v: w[v] - slope * u[v] for v in pooled})) / 2


@cache
def family_score(family, degree, r, size):
    """Equations (2.2) to (2.4), scaled alike."""
    if family == "legendre":
        return boos_score(degree, r, size)

    def raw(rank):
        if family == "fourier":
            return (-1) ** degree * math.cos(degree * math.pi * rank / (size + 1))
        z = NormalDist().inv_cdf(rank / (size + 1))
        return [z, z**2 - 1, z**3 - 3 * z, z**4 - 6 * z**2 + 3][degree - 1]

    untied = [raw(rank) for rank in range(1, size + 1)]
    return (raw(r) - fmean(untied)) / stdev(untied) * math.sqrt(size)


def components(samples, scores="legendre"):
    pooled = [v for sample in samples for v in sample]
    rank, size = midranks(pooled), len(pooled)
    return [
        [
            math.fsum(family_score(scores, p, rank[v], size) for v in s) / math.sqrt(len(s) * (size - len(s)))
            for s in samples
        ]
        for p in (1, 2, 3, 4)
    ]


def globe(*samples, scores="legendre"):
    size = sum(map(len, samples))
    return sum(
        (1 - len(s) / size) * t**2 for row in components(samples, scores) for s, t in zip(samples, row, strict=True)
    )
