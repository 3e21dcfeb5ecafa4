"""Which method "auto" takes on real data: ``python benchmarks/real_data.py FILE``.

Each line of the file is a data set's name and then its samples, parted by tabs; spaces part a sample's values.
Further words pick the statistics.
"""

import sys
import time
import warnings
from collections import Counter
from pathlib import Path

import exactdist as ed
from exactdist.core.result import evidence_of

OF_TWO = [
    "MannWhitney",
    "KS",
    "Quartile",
    "Mood",
    "AnsariBradley",
    "VanDerWaerden",
    "CramerVonMises",
    "AndersonDarling",
    "Lepage",
    "Globe",
]
OF_MORE = ["KruskalWallis", "Median"]
METHODS = ["exact", "bounded", "monte-carlo", "rare-event", "floored"]


def analyses(path, words):
    for line in Path(path).read_text().splitlines():
        name, *fields = line.split("\t")
        samples = [[float(value) for value in field.split()] for field in fields]
        for statistic in OF_TWO if len(samples) == 2 else OF_MORE:
            if not words or statistic in words:
                yield name, statistic, samples


def main(path, words):
    warnings.simplefilter("ignore", ed.ApproximationWarning)
    counts, seconds = Counter(), []
    for name, statistic, samples in analyses(path, words):
        start = time.perf_counter()
        result = getattr(ed, statistic)().test(*samples, rng=0)
        seconds.append(time.perf_counter() - start)
        sign, number = evidence_of(result).pvalue.relation()
        counts[statistic, "floored" if sign == "<" else result.method] += 1
        if result.method != "exact":
            print(f"{name}, {statistic}: p {sign} {number}, {result.method}, {seconds[-1]:.1f} s", flush=True)
    print("\n| statistic | " + " | ".join(METHODS) + " |\n|---|" + "--:|" * len(METHODS))
    for statistic in OF_TWO + OF_MORE:
        print(f"| {statistic} | " + " | ".join(str(counts[statistic, method]) for method in METHODS) + " |")
    certain = sum(count for (_, method), count in counts.items() if method in ("exact", "bounded"))
    print(f"\n{certain} of {len(seconds)} exact or bounded: {certain / len(seconds):.1%} (target 85%, none floored)")
    print(f"{sum(seconds):.0f} s in all; the longest {max(seconds):.1f} s")


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
