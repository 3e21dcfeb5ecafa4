"""Each engine's estimated time and memory beside those measured, and the choice of "auto" beside the best.

Ratios are shown only where they can be measured: from 2 ms, and from 20 MB.
"""

import itertools
import math
import signal
import time

import numpy as np
from conftest import peak_memory

import exactdist as ed
from exactdist.core.definition import label_of
from exactdist.designs.pooling import pool
from exactdist.runtime.budget import current
from exactdist.runtime.plans import Answer, Instead

LONGEST = 2.5


def rounded(size, decimals):
    return np.unique(np.random.default_rng(0).normal(size=size).round(decimals), return_counts=True)[1].tolist()


PROBLEMS = [
    *((ed.KS(), (n, n + 1), None) for n in (30_000, 300_000, 3_000_000)),
    (ed.KS(alternative="greater"), (200_000, 300_000), None),
    (ed.KS(), (200_000, 300_000), rounded(500_000, 1)),
    *(
        (ed.KS(population_size=5 * n, alternative=side), (n, n + 1), None)
        for n, side in ((1000, "two-sided"), (6000, "two-sided"), (2000, "less"))
    ),
    (ed.Kuiper(), (30_000, 30_001), None),
    (ed.Kuiper(), (1000, 1002), rounded(2002, 1)),
    (ed.ChenHu(), (1500, 1500), None),
    *((ed.Quartile(), (n, n + 1), None) for n in (150, 5000, 100_000)),
    (ed.Quartile(), (400, 400), rounded(800, 1)),
    *((ed.MannWhitney(), sizes, None) for sizes in ((100, 100), (400, 400), (30, 20_000), (50_000, 50_000))),
    *((ed.MannWhitney(), (n, n), rounded(2 * n, 1)) for n in (100, 300, 30_000)),
    (ed.MannWhitney(), (1000, 1000), [400] * 5),
    (ed.MannWhitney(), (200, 300), [150, 130, 90, 60, 35, 20, 9, 4, 2]),
    (ed.MannWhitney(), (500, 2000), [2300] + [1] * 200),
    (ed.MannWhitney(), (8, 50_000), rounded(50_008, 5)),
    (ed.MannWhitney(), (20, 10_000), rounded(10_020, 2)),
    *((ed.Mood(), (n, n), None) for n in (60, 100, 1000)),
    (ed.Mood(), (3, 30_000), None),
    (ed.Mood(), (150, 150), rounded(300, 1)),
    *((ed.VanDerWaerden(), (n, n), None) for n in (22, 28)),
    (ed.VanDerWaerden(), (5000, 5000), [2000] * 5),
    (ed.Klotz(), (30, 30), None),
    *((ed.CramerVonMises(), sizes, None) for sizes in ((50, 51), (150, 150), (300, 300), (25, 25, 25))),
    *((ed.AndersonDarling(), sizes, None) for sizes in ((22, 23), (26, 27), (9, 10, 11))),
    *((ed.KruskalWallis(), sizes, None) for sizes in ((15, 15, 15), (20, 21, 22), (6, 6, 6, 6), (4, 4, 4, 4, 4))),
    (ed.KruskalWallis(), (30, 30, 30), [30, 40, 20]),
    (ed.Lepage(), (40, 40), None),
    (ed.Cucconi(), (25, 25), None),
    *((ed.Globe(), sizes, None) for sizes in ((12, 12), (18, 18), (5, 5, 5))),
    (ed.KS(), (100, 100, 100), None),
]


def routes(plans, before=0.0, memory=0.0):
    """Each engine's first full plan, with the estimates of the set-up that leads to it."""
    for plan in plans:
        if plan.preliminary and plan.seconds < LONGEST:
            outcome = plan.run()
            yield from routes(
                outcome.plans if isinstance(outcome, Instead) else [], before + plan.seconds, max(memory, plan.memory)
            )
        elif not plan.preliminary:
            yield plan, before + plan.seconds, max(memory, plan.memory)


def run_only(engine, plans):
    """Follow one engine from its set-up to its answer. False if it declines."""
    for plan in sorted(plans, key=lambda plan: plan.engine != engine):
        if plan.engine == engine or (plan.preliminary and plan.engine in ("lattice", "the others")):
            outcome = plan.run()
            return run_only(engine, outcome.plans) if isinstance(outcome, Instead) else isinstance(outcome, Answer)
    return False


def seconds_of(work):
    times = []
    while len(times) < 2 or (sum(times) < 0.3 and len(times) < 7):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def check(statistic, sizes, ties):
    def law():
        return statistic.null(*sizes, ties=ties)._tails.law

    cut = float(np.quantile(statistic.null(*sizes, ties=ties).rvs(40 if sum(sizes) < 10**5 else 8, rng=0), 0.9))
    cut += law().slack(cut)
    making, rows = seconds_of(law), []
    for plan, seconds, memory in list(routes(law().plans(cut, math.inf))):

        def work(engine=plan.engine):
            return run_only(engine, law().plans(cut, math.inf))

        if seconds < LONGEST and memory < 4e9 and work():
            fresh = law()
            used = (
                peak_memory(lambda engine=plan.engine, fresh=fresh: run_only(engine, fresh.plans(cut, math.inf))) or 0
            )
            spent = seconds_of(work) - making
            rows.append(
                (
                    plan.engine,
                    spent,
                    seconds / spent if max(seconds, spent) > 2e-3 else None,
                    memory / max(used, 1) if max(memory, used) > 2e7 else None,
                )
            )
    chosen = seconds_of(lambda: law().probability(cut, math.inf)) - making
    best = min((row[1] for row in rows), default=chosen)
    label = f"{label_of(statistic)} {' v '.join(map(str, sizes))}{', tied' * bool(ties)}"
    return [
        {
            "problem": label,
            "engine": engine,
            "seconds": float(f"{spent:.2g}"),
            "time": time,
            "memory": memory,
            "auto": chosen / best if spent == best and chosen > 2e-3 else None,
        }
        for engine, spent, time, memory in rows
    ]


def first_refusal(statistic, offsets, decimals):
    """The first size that "auto" cannot do exactly, and how long it takes exactly, stopping at once if it is slow."""
    for n in itertools.count(10):
        samples = [
            np.random.default_rng([n, g]).normal(size=n + offset).round(decimals) for g, offset in enumerate(offsets)
        ]
        law = statistic.test(*samples, method="asymptotic")._evidence.law
        cut, limits = law.value(pool(samples).outcome), current.get()
        if statistic._rule() == "distance":
            cut = max(cut, 2 * law.centre() - cut)
        costs = routes(law.plans(cut - law.slack(cut), math.inf))
        if not any(seconds <= limits.seconds and memory <= limits.memory for _, seconds, memory in costs):
            break
    label, start = (
        f"{label_of(statistic)} {' v '.join(str(len(s)) for s in samples)}, rounded to {decimals}",
        time.perf_counter(),
    )
    signal.alarm(2)
    try:
        with ed.budget(memory=math.inf, ceiling=math.inf):
            statistic.test(*samples, method="exact")
    except (KeyboardInterrupt, MemoryError):
        pass
    signal.alarm(0)
    return {"problem": label, "seconds, or 2 if stopped": round(time.perf_counter() - start, 1)}


def report_refusals():
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    steep = [
        (kind(), (0, 1), decimals) for kind in (ed.VanDerWaerden, ed.Klotz, ed.AndersonDarling) for decimals in (9, 1)
    ]
    steep += [(ed.AndersonDarling(), (0, 0, 1), 9), (ed.Globe(), (0, 1), 1), (ed.Globe(), (-6, -5, -5), 9)]
    print(ed.Table("The first size past the exact budget", [first_refusal(*problem) for problem in steep]))


if __name__ == "__main__":
    records = [row for problem in PROBLEMS for row in check(*problem)]
    shown = [
        {key: round(value, 2) if key in ("time", "memory", "auto") and value else value for key, value in row.items()}
        for row in records
    ]
    print(ed.Table("Estimated over measured time and memory; the time of auto over that of the best engine", shown))
    for key, factor in (("time", 3), ("memory", 3), ("auto", 2)):
        ratios = [row[key] for row in records if row[key]]
        within = sum(ratio <= factor and (key == "auto" or ratio >= 1 / factor) for ratio in ratios)
        print(
            f"{key}: {within} of {len(ratios)} within a factor of {factor}, from {min(ratios):.2f} to {max(ratios):.2f}"
        )
    report_refusals()
