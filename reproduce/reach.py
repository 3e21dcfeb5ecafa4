"""How far "auto" stays exact under the default budget: ``python -m reproduce.reach`` prints the manual's table.

Each cell is the largest size tried whose estimate fits, for a value near the 5% point, with the seconds it then
took. Sizes go up by about 12% a step, to at most a million. The last column has the methods taken at twice the least
of those sizes. It takes 20 minutes; words after the command pick rows.
"""

import math
import sys
import time
import warnings

import numpy as np

import exactdist as ed
from exactdist.core.definition import label_of
from exactdist.runtime.budget import current
from exactdist.runtime.plans import Answer, Instead

SIZES = sorted({round(1e6 / 1.12**k) for k in range(112)})
DATA = {
    "no ties": lambda x: x,
    "one decimal": lambda x: x.round(1),
    "five values": lambda x: np.digitize(x, [-1.2, -0.4, 0.4, 1.2]),
}
TWO = [
    ed.KS,
    ed.SpjotvollV,
    ed.Renyi,
    ed.Kuiper,
    ed.RMax,
    ed.Quartile,
    ed.KatzenbeisserHackl,
    ed.ChenHu,
    ed.MannWhitney,
    ed.Median,
    ed.AnsariBradley,
    ed.SiegelTukey,
    ed.Mood,
    ed.VanDerWaerden,
    ed.Klotz,
    ed.CramerVonMises,
    ed.AndersonDarling,
    ed.Lepage,
    ed.Cucconi,
    ed.Globe,
]
THREE = [ed.KruskalWallis, ed.Median, ed.Mood, ed.KS, ed.CramerVonMises, ed.AndersonDarling, ed.Globe]
ROWS = [
    *((kind(), (0, 0)) for kind in TWO),
    *((ed.Legendre(degree), (0, 0)) for degree in (3, 4)),
    (ed.KS(population_size=10**7), (0, 0)),
    (ed.CramerVonMises(), (0, 1)),
    *((kind(), (0, 0, 0)) for kind in THREE),
    (ed.KruskalWallis(), (0, 0, 0, 0)),
]


def query(statistic, sizes, shape):
    ties = np.unique(shape(np.random.default_rng(0).normal(size=sum(sizes))), return_counts=True)[1]
    null = statistic.null(*sizes, ties=None if getattr(statistic, "population_size", None) else ties.tolist())
    low = null._tails.rule == "lower"
    t = np.quantile(null.rvs(200 if sum(sizes) < 10**4 else 20, rng=0), 0.05 if low else 0.95, method="nearest")
    return null, t, (-math.inf, t + 1e-9) if low else (t - 1e-9, math.inf)


def fits(plans):
    """Whether set-up leads to a plan within the budget."""
    limits = current.get()
    affordable = sorted(
        (plan for plan in plans if plan.seconds <= limits.seconds and plan.memory <= limits.memory),
        key=lambda plan: plan.preliminary,
    )
    return any(not plan.preliminary or leads_on(plan.run()) for plan in affordable)


def leads_on(outcome):
    return fits(outcome.plans) if isinstance(outcome, Instead) else isinstance(outcome, Answer)


def reach(statistic, offsets, shape):
    def at(index):
        return query(statistic, [SIZES[index] + offset for offset in offsets], shape)

    fitting, too_large = 0, len(SIZES)
    while too_large - fitting > 1:
        index = min((fitting + too_large) // 2, 2 * fitting + 12)
        null, _, interval = at(index)
        fitting, too_large = (index, too_large) if fits(null._tails.law.plans(*interval)) else (fitting, index)
    while True:
        null, t, _ = at(fitting)
        start = time.perf_counter()
        try:
            with ed.budget(ceiling=current.get().seconds):
                null.pvalue(t)
        except ed.TooLargeError:  # An engine found on its way that it would not fit after all.
            fitting -= 1
        else:
            return SIZES[fitting], time.perf_counter() - start


def beyond(statistic, offsets, reaches):
    """The method for data drawn under the null hypothesis, and for data that are far from it."""
    least, shape = min(zip(reaches, DATA.values(), strict=True), key=lambda pair: pair[0])
    if 2 * least > SIZES[-1]:
        return ""
    methods = []
    for shift in 0, 7 / math.sqrt(least):
        rng = np.random.default_rng(0)
        samples = [rng.normal(size=2 * least + offset) for offset in offsets]
        samples[0] = samples[0] * (1 + shift) + shift  # In scale too, so that every statistic sees it.
        with warnings.catch_warnings(action="ignore", category=ed.ApproximationWarning):
            result = statistic.test(*map(shape, samples), rng=0)
        methods.append("no hits" if result.method == "monte-carlo" and not result.pvalue_interval[0] else result.method)
    return ", ".join(dict.fromkeys(methods))


if __name__ == "__main__":
    print("| statistic | samples | " + " | ".join(DATA) + " | beyond |\n|---|---|" + "--:|" * len(DATA) + "---|")
    for statistic, offsets in ROWS:
        if sys.argv[1:] and not any(word in label_of(statistic) for word in sys.argv[1:]):
            continue
        samples = " v ".join("n + 1" if offset else "n" for offset in offsets)
        reaches = [reach(statistic, offsets, shape) for shape in DATA.values()]
        cells = [f"{size:,} ({seconds:.1f} s)" for size, seconds in reaches]
        further = beyond(statistic, offsets, [size for size, _ in reaches])
        print(f"| `{label_of(statistic)}` | {samples} | {' | '.join(cells)} | {further} |", flush=True)
