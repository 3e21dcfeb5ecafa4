"""How often the rare-event interval holds the exact p-value: ``python benchmarks/rare_coverage.py [FAMILY ...]``.

Each family of statistics gets seeded cases with ties and lopsided sizes, whose p-values run from 1e-6 to the family's
least. The reference is the exact p-value or proved bounds on it, and the interval has to hold both bounds.
"""

import argparse
import itertools
import math
import sys
import time
from typing import NamedTuple

import numpy as np

import exactdist as ed
from exactdist.core.result import evidence_of
from exactdist.runtime.probability import log, written


class Family(NamedTuple):
    """Statistics of so many `samples`, to be tried down to p = 10**-digits.

    `quick` chains update a statistic at each swap. The others compute it afresh, so few of their cases go far out.
    """

    statistics: list
    samples: int
    digits: int = 100
    quick: bool = True


FAMILIES = {
    "integer-scores": Family([ed.MannWhitney(), ed.Mood(), ed.AnsariBradley(two_sided="double"), ed.Median()], 2),
    "real-scores": Family([ed.VanDerWaerden(), ed.Klotz(), ed.Legendre(3)], 2),
    "forms-of-two": Family([ed.Lepage(), ed.Cucconi(), ed.Quartile()], 2),
    "forms-of-three": Family([ed.KruskalWallis(), ed.Median(), ed.Mood()], 3),
    "extremes": Family([ed.RMax()], 2),
    "suprema": Family([ed.KS(), ed.Kuiper(), ed.SpjotvollV(), ed.Renyi(0.2)], 2, quick=False),
    "integrals": Family([ed.CramerVonMises(), ed.AndersonDarling()], 2, 50, quick=False),
    "paths-of-three": Family([ed.KS(), ed.CramerVonMises()], 3, 30, quick=False),
    "finite-population": Family([ed.KS(population_size=1000)], 2, 15, quick=False),
}
FEWEST_DIGITS = 6
NEAR = 0.1
"""A case's log p may be beyond its aim by this share."""
FREE_ATTEMPTS, RESIZINGS = 3, 4
MOST_OBSERVATIONS = 6
"""For each unit of log p."""
REFERENCE_SECONDS = 0.2
ROUNDING = 1e-9


def aim(family, share):
    """The log p of the case that is this share of the way through a family's."""
    digits = FEWEST_DIGITS * (family.digits / FEWEST_DIGITS) ** (share if family.quick else share**6)
    return -digits * math.log(10)


def log_ends(result):
    return tuple(map(log, evidence_of(result).pvalue.ends()))


def reference(statistic, samples):
    """Bounds on the log p-value, which are equal if it is exact."""
    with ed.budget(seconds=REFERENCE_SECONDS, ceiling=REFERENCE_SECONDS):
        try:
            return (statistic.test(*samples, method="exact").log_pvalue,) * 2
        except ed.TooLargeError:
            if len(samples) > 2:  # Their bounds seldom reach this far, and take long to say so.
                raise
        return log_ends(statistic.test(*samples, method="bounded"))


def random_samples(count, classes, rng):
    """A function from a number of observations to samples that differ in location, in scale or in both."""
    shares = rng.uniform(1, 2, count) / rng.choice([1, 1, 4], count)
    in_location, in_scale = rng.uniform(1.5, 4) * rng.choice([(1, 0), (1, 0), (1, 0.5), (0, 1)])
    means, spreads = in_location * rng.permutation(count), np.exp(in_scale * rng.permutation(count))
    cuts = np.sort(rng.uniform(0.1, 0.9, max(classes - 1, 0)))

    def samples(size):
        sizes = np.ceil(size * shares / shares.sum()).astype(int)
        ranks = rng.normal(means.repeat(sizes), spreads.repeat(sizes)).argsort().argsort()
        return np.split(cuts.searchsorted(ranks / len(ranks)) if classes else ranks, sizes.cumsum()[:-1])

    return samples


def case(statistic, count, log_p, rng):
    """Samples whose log p-value is a little under `log_p`, and bounds on that."""
    for attempt in itertools.count():
        # Values are left untied (0), or put in classes. With the fewest classes there is a reference at any p.
        classes = rng.choice([0, 0, 30, 5]) if attempt < FREE_ATTEMPTS else 3
        if count > 2 and attempt >= 3 * FREE_ATTEMPTS:
            classes = 2
        draw, size = random_samples(count, classes, rng), -2 * log_p
        for _ in range(RESIZINGS):
            samples = draw(size)
            try:
                low, high = reference(statistic, samples)
            except ed.TooLargeError:
                break
            if (1 + NEAR) * log_p <= high <= log_p:
                return samples, low, high
            size *= (1 + NEAR / 2) * log_p / min(high, -1)  # The logarithm is about proportional to the size.
            if size > -MOST_OBSERVATIONS * log_p:
                break


def row(name, cases, chains, digits):
    """One family's line of the table."""
    family, held, widths, least, start = FAMILIES[name], 0, [], 0.0, time.process_time()
    for seed in range(cases):
        rng = np.random.default_rng([list(FAMILIES).index(name), seed])
        statistic = family.statistics[(cases - 1 - seed) % len(family.statistics)]
        log_p = -digits * math.log(10) if digits else aim(family, seed / max(cases - 1, 1))
        samples, low, high = case(statistic, family.samples, log_p, rng)
        about = f"{name} {seed}, {statistic} at sizes {[len(sample) for sample in samples]}, log p = {high:.2f}"
        try:
            bottom, top = log_ends(statistic.test(*samples, method="rare-event", rng=seed, resamples=chains or None))
        except ed.TooLargeError as error:
            print(f"failed: {about}: {error}", file=sys.stderr)
            continue
        if bottom - ROUNDING <= low and high <= top + ROUNDING:
            held += 1
        else:
            print(f"missed: {about}, not from {bottom:.2f} to {top:.2f}", file=sys.stderr)
        least = min(least, high)
        widths.append(math.exp((top - bottom) / 2))
    return (
        f"| {name} | {written(math.exp(least), 1)} | {held} of {len(widths)} | {cases - len(widths)} "
        f"| {np.median(widths):.2g} | {max(widths):.2g} | {time.process_time() - start:.0f} |"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=f"any of {', '.join(FAMILIES)}")
    parser.add_argument("--cases", type=int, default=30, help="in each family")
    parser.add_argument("--chains", type=int, default=128, help="by default the fewest; 0 leaves it to the library")
    parser.add_argument("--digits", type=int, help="put every case near p = 10**-DIGITS")
    given = parser.parse_args()
    print("| family | least p | held | failed | median factor | largest factor | seconds |\n|---|" + "--:|" * 6)
    for name in given.families or FAMILIES:
        print(row(name, given.cases, given.chains, given.digits), flush=True)


if __name__ == "__main__":
    main()
