"""How often the rare-event interval holds the exact p-value: ``python benchmarks/rare_coverage.py [cases] [chains]``.

Each family of statistics gets so many seeded cases that an exact engine can also do, with ties and lopsided sizes,
and p from 1e-6 to 1e-100. By default they have the fewest chains that are ever used, which is the hardest case; 0
chains leaves the number to the library. Further words pick families.
"""

import math
import sys
import time

import numpy as np

import exactdist as ed
from exactdist.core.result import evidence_of
from exactdist.runtime.probability import log

# The statistics of a family, their number of samples, and the most observations in one.
FAMILIES = {
    "integer scores": ([ed.MannWhitney(), ed.Mood(), ed.AnsariBradley(two_sided="double"), ed.Median()], 2, 400),
    "real scores": ([ed.VanDerWaerden(), ed.Klotz(), ed.Legendre(3)], 2, 22),
    "forms of two samples": ([ed.Lepage(), ed.Cucconi(), ed.Quartile()], 2, 60),
    "forms of several samples": ([ed.KruskalWallis(), ed.Median(), ed.Mood()], 3, 20),
    "suprema": ([ed.KS(), ed.Kuiper(), ed.SpjotvollV(), ed.Renyi(0.2)], 2, 200),
    "integrals": ([ed.CramerVonMises(), ed.AndersonDarling()], 2, 40),
    "paths of several samples": ([ed.KS(), ed.CramerVonMises()], 3, 12),
    "extremes": ([ed.RMax()], 2, 24),
    "finite population": ([ed.KS(population_size=1000)], 2, 25),
}
LEAST, MOST = math.log(1e-100), math.log(1e-6)


def case(statistics, count, largest, rng):
    """A statistic, data and their exact log p-value."""
    while True:
        statistic, apart = statistics[rng.integers(len(statistics))], rng.uniform(0, 4)
        sizes = rng.integers(largest // 2, largest + 1, count)
        sizes[0] //= rng.choice([1, 1, 4])
        spreads = np.exp(rng.choice([0, 1]) * rng.normal(size=count))
        samples = [rng.normal(apart * rng.normal(), spread, n) for n, spread in zip(sizes, spreads, strict=True)]
        samples = [sample.round(decimals) for decimals in [rng.choice([9, 9, 1, 0])] for sample in samples]
        try:
            with ed.budget(ceiling=1):
                exact = statistic.test(*samples, method="exact").log_pvalue
        except ed.TooLargeError:
            continue
        if LEAST < exact < MOST:
            return statistic, samples, exact


def main(cases, chains, words):
    print("| family | least p | covered | median half-width | failed | seconds each |\n|---|--:|--:|--:|--:|--:|")
    for index, (family, kind) in enumerate(FAMILIES.items()):
        if words and not any(word in family for word in words):
            continue
        covered, widths, least, start = 0, [], 0.0, time.process_time()
        for seed in range(cases):
            statistic, samples, exact = case(*kind, np.random.default_rng([index, seed]))
            try:
                result = statistic.test(*samples, method="rare-event", rng=seed, resamples=chains or None)
            except ed.TooLargeError:
                continue
            low, high = map(log, evidence_of(result).pvalue.ends())
            covered, least = covered + (low - 1e-9 <= exact <= high + 1e-9), min(least, exact)
            widths.append(math.expm1((high - low) / 2))
            if not low - 1e-9 <= exact <= high + 1e-9:
                print(f"missed: {statistic} {result.sizes}: {exact:.2f} not in {low:.2f} {high:.2f}", file=sys.stderr)
        print(
            f"| {family} | {math.exp(least):.0e} | {covered} of {len(widths)} | {np.median(widths):.0%} "
            f"| {cases - len(widths)} | {(time.process_time() - start) / cases:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    given = sys.argv[1:]
    main(int(given[0]) if given else 50, int(given[1]) if len(given) > 1 else 128, given[2:])
