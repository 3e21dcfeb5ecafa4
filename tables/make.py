"""Regenerate the ready-made tables: ``make tables``, or name the ones wanted, as in ``python tables/make.py ks``."""

import sys
from itertools import combinations_with_replacement
from pathlib import Path

import exactdist as ed

FOLDER = Path(__file__).parent
PAIRS = [(m, n) for m in range(1, 31) for n in range(1, 31)]
TRIANGLE = [(m, n) for m, n in PAIRS if m <= n]
BLOCKS = [(n, k) for k in range(3, 11) for n in range(2, 51)]
MOST_FRIEDMAN_BLOCKS = {3: 50, 4: 25, 5: 10, 6: 6}
ORDERED = [*combinations_with_replacement(range(2, 11), 3), *((n,) * k for k in (4, 5, 6) for n in range(2, 11))]

TABLES = {
    "ks": (ed.KS(), TRIANGLE),
    "ks-one-sided": (ed.KS(alternative="greater"), TRIANGLE),
    **{
        f"ks-population-{size}{ending}": (ed.KS(alternative=alternative, population_size=size), TRIANGLE)
        for size in (30, 50, 100, 200)
        for ending, alternative in (("", "two-sided"), ("-one-sided", "greater"))
    },
    "quartile": (ed.Quartile(), TRIANGLE),
    "rmax": (ed.RMax(), PAIRS),
    "spjotvoll-v": (ed.SpjotvollV(), PAIRS),
    "spjotvoll-v-one-sided": (ed.SpjotvollV(alternative="greater"), PAIRS),
    "kuiper": (ed.Kuiper(), TRIANGLE),
    "cramer-von-mises": (ed.CramerVonMises(), [(m, n) for m, n in TRIANGLE if n <= 25]),
    "anderson-darling": (ed.AndersonDarling(), [(m, n) for m, n in TRIANGLE if n <= 12]),
    "mann-whitney": (ed.MannWhitney(), TRIANGLE),
    "mann-whitney-one-sided": (ed.MannWhitney(alternative="less"), TRIANGLE),
    "ansari-bradley": (ed.AnsariBradley(), PAIRS),
    "mood": (ed.Mood(), PAIRS),
    "median": (ed.Median(), PAIRS),
    "van-der-waerden": (ed.VanDerWaerden(), [(m, n) for m, n in TRIANGLE if n <= 12]),
    "t-col": (ed.Globe(), [(m, n) for m, n in TRIANGLE if 5 <= m + n <= 24]),
    "kruskal-wallis": (
        ed.KruskalWallis(),
        [sizes for k, most in ((3, 12), (4, 5)) for sizes in combinations_with_replacement(range(1, most + 1), k)],
    ),
    "friedman": (ed.Friedman(), [(n, k) for n, k in BLOCKS if n <= MOST_FRIEDMAN_BLOCKS.get(k, 0)]),
    **{
        f"{name}{ending}": (kind(alternative=alternative), sizes)
        for name, kind, side, sizes in (
            ("signed-rank", ed.SignedRank, "less", range(1, 101)),
            ("page", ed.Page, "greater", BLOCKS),
            ("jonckheere", ed.Jonckheere, "greater", ORDERED),
            ("kendall", ed.Kendall, "greater", range(3, 101)),
            ("spearman", ed.Spearman, "greater", range(3, 19)),
        )
        for ending, alternative in (("", "two-sided"), ("-one-sided", side))
    },
}


def rounded(record):
    """Probabilities to six digits, so that no processor's last bits show. Values keep every digit."""
    return {**record, "size": float(f"{record['size']:.6g}"), "gamma": round(record["gamma"], 6)}


def critical_values(statistic, sizes):
    return ed.Table("", [rounded(record) for record in ed.table(statistic, sizes)]).to_csv()


def vincze(sizes):
    laws = [ed.vincze(n, rational=True) for n in sizes]
    records = [
        {"n": law.n, "k": k, "s": s, "rank": 2 * s - k, "probability": float(f"{float(law.pmf(k, s)):.10g}")}
        for law in laws
        for k, s in law.support().tolist()
    ]
    return ed.Table("", records).to_csv()


if __name__ == "__main__":
    for name in sys.argv[1:] or [*TABLES, "vincze"]:
        text = vincze(range(1, 31)) if name == "vincze" else critical_values(*TABLES[name])
        (FOLDER / f"{name}.csv").write_bytes(text.encode())
        print(f"{name}.csv: {text.count(chr(10)) - 1} rows")
