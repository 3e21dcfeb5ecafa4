"""Boos's Tables 3.1 to 6.3. The data of Table 6.1 are not in the text."""

import csv
import re
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import exactdist as ed
from exactdist.studies.alignment import estimate
from exactdist.terms.polynomials import legendre, legendre_norm

from .beside import DRAWS, SEED, beside, rounding, sampling

FAMILIES = {
    "normal": stats.norm(),
    "t5": stats.t(5),
    "Laplace": stats.laplace(),
    "EV": stats.gumbel_r(),
    "lognormal": stats.lognorm(0.5),
}


def simulated_components(populations, sizes, location=None, scale=None):
    """[degree, sample, draw], for samples aligned by these estimates with 10% trimming."""
    rng, size = np.random.default_rng(SEED), sum(sizes)
    samples = [population.rvs((DRAWS, n), random_state=rng) for population, n in zip(populations, sizes, strict=True)]
    samples = [s - estimate(s, location, 0.1)[:, None] if location else s for s in samples]
    samples = [s / estimate(s, scale, 0.1)[:, None] if scale else s for s in samples]
    ranks = np.split(np.hstack(samples).argsort().argsort() + 1.0, np.cumsum(sizes)[:-1], axis=1)
    sums = np.array(
        [[legendre_norm(p, size) * legendre(p, own, size).sum(axis=1) for own in ranks] for p in (1, 2, 3, 4)]
    )
    return sums / np.sqrt([[n * (size - n) / size] for n in sizes])


def shares(sizes):
    return 1 - np.array(sizes) / sum(sizes)


def row_rejections(components, sizes):
    return list((shares(sizes) @ components**2 > stats.chi2.isf(0.1, len(sizes) - 1)).mean(axis=1))


def table_3_1(label):
    size, n = map(int, label.split())
    return [shape for degree in (1, 2, 3, 4) for shape in ed.Legendre(degree).null(n, size - n).moments()[2:]]


def table_3_2(label):
    sizes = list(map(int, label.split()))
    components = simulated_components([stats.norm()] * 4, sizes)
    columns = (components**2).sum(axis=0)
    adjusted = 4 + (columns - 4) * np.sqrt([[8 / ed.Globe().null(n, sum(sizes) - n).var()] for n in sizes])
    return [
        *row_rejections(components, sizes),
        *((shares(sizes) @ t > stats.chi2.isf(0.1, 12)).mean() for t in (columns, adjusted)),
    ]


def table_3_3(family):
    return np.transpose(
        [ed.aligned_deviations(FAMILIES[family], by)[1:] for by in ("mean", "median", "hodges-lehmann")]
    ).ravel()


def table_3_4(family):
    runs = (
        simulated_components([FAMILIES[family]] * 2, (20, 20), *by)
        for by in (("mean", "sd"), ("trimmed-mean", "trimmed-sd"))
    )
    return [deviation for components in runs for deviation in components[2:, 0].std(axis=1)]


def table_4_1(family):
    population, alternatives = {
        "Hermite": (stats.norm(), [lambda x: 3 * x - x**3, lambda x: x**4 - 6 * x**2 + 3]),
        "Fourier": (stats.uniform(), [lambda u: np.cos(3 * np.pi * u), lambda u: np.cos(4 * np.pi * u)]),
        "Legendre": (stats.uniform(-0.5), [lambda u: 20 * u**3 - 3 * u, lambda u: 210 * u**4 - 45 * u**2 + 9 / 8]),
    }.get(family) or (FAMILIES[family], ["location", "scale"])
    return np.concatenate([ed.pitman_efficiency(population, alternative) for alternative in alternatives])


def population_of(label):
    """From a name with its mean and variance, such as EV(.5,2.25)."""
    name, mean, variance = re.split(r"[(,)]", label)[:3]
    base = FAMILIES[{"N": "normal"}.get(name, name)]
    scale = (float(variance) / base.var()) ** 0.5
    return base.dist(*base.args, loc=float(mean) - scale * base.mean(), scale=scale)


def powers(label):
    """Each test has the kind of critical value that the paper gave it."""
    populations = list(map(population_of, label.split()))
    sizes = (20, 20) if len(populations) == 2 else (10, 30, 10, 30)
    omnibus = {
        ed.Globe(): "randomized",
        ed.AndersonDarling(form="continuous"): "asymptotic" if len(sizes) == 2 else "randomized",
        ed.CramerVonMises(form="continuous"): "asymptotic",
        ed.KS(): "randomized" if len(sizes) == 2 else "asymptotic",
    }
    with warnings.catch_warnings(action="ignore", category=ed.ApproximationWarning), ed.budget(seconds=1):
        found = [
            ed.power(test, sizes, populations, 0.1, region=region, draws=DRAWS, rng=SEED).power
            for test, region in omnibus.items()
        ]
    plain, located, scaled = (
        row_rejections(simulated_components(populations, sizes, *by), sizes)
        for by in ((), ("trimmed-mean",), ("trimmed-mean", "trimmed-sd"))
    )
    return [*plain, *found, *located[1:], *scaled[2:]]


def amended_powers(label):
    """With the three changes that would explain the paper's figures."""
    label = "t5(0,1) EV(.5,2.25)" if label == "EV(0,1) t5(.5,2.25)" else label
    found, populations = powers(label), list(map(population_of, label.split()))
    if len(populations) == 2:  # AD and CVM treat the two samples alike.
        found[5:7] = np.mean([found[5:7], powers(" ".join(label.split()[::-1]))[5:7]], axis=0)
    else:  # KS has its exact level.
        found[7] = ed.power(ed.KS(), (10, 30, 10, 30), populations, 0.1, draws=DRAWS, rng=SEED).power
    return found


def fitchburg(*dwellings):
    with (Path(__file__).parent.parent / "examples" / "fitchburg.csv").open() as file:
        rows = list(csv.DictReader(file))
    samples = [[float(row["ratio"]) for row in rows if row["dwelling"] == name] for name in dwellings]
    records = ed.rank_analysis(*samples, method="asymptotic").to_records()
    return lambda aspect: [record["statistic"] for record in records if record["aspect"] == aspect]


def tables():
    yield beside("boos-3.1", "Boos, Table 3.1", table_3_1, lambda text, value: 0.005)
    yield beside("boos-3.2", "Boos, Table 3.2", table_3_2, sampling(5000))
    yield beside("boos-3.3", "Boos, Table 3.3", table_3_3, lambda text, value: 0.005)
    yield beside(
        "boos-3.4-limit",
        "Boos, Table 3.4, limits",
        lambda family: ed.aligned_deviations(FAMILIES[family], "mean", "sd")[2:],
        rounding,
    )
    yield beside(
        "boos-3.4-simulated",
        "Boos, Table 3.4, at 20 v 20",
        table_3_4,
        lambda text, sd: 3 * sd * (1e-4 + 0.5 / DRAWS) ** 0.5 + 0.005,
    )
    yield beside("boos-4.1", "Boos, Table 4.1", table_4_1, lambda text, value: 0.005)
    yield beside("boos-5.1", "Boos, Table 5.1", powers, sampling(5000))
    yield beside("boos-5.2", "Boos, Table 5.2", powers, sampling(5000))
    yield beside("boos-5.1", "Boos, Table 5.1, amended", amended_powers, sampling(5000))
    yield beside("boos-5.2", "Boos, Table 5.2, amended", amended_powers, sampling(5000))
    yield beside("boos-6.2", "Boos, Table 6.2", fitchburg("single", "two", "three", "four_plus"), rounding)
    yield beside("boos-6.3", "Boos, Table 6.3", fitchburg("two", "three", "four_plus"), rounding)
