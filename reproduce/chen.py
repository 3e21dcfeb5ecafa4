"""Chen's Tables 1 and 2."""

from scipy.stats import norm, uniform

import exactdist as ed

from .beside import DRAWS, SEED, beside, rounding, sampling


def distribution(label):
    n, t = map(int, label.split())
    return [ed.RMax().null(n, n).cdf(t)]


def powers(label):
    """R_max rejects at 36 or less, whose size of 0.053 the table's null cells show; KS is randomized to 5%."""
    test, shift = label.split()
    families = [lambda mean, sd: uniform(mean - 3**0.5 * sd, 12**0.5 * sd), norm]
    statistic, options = (ed.KS(), {}) if test == "KS" else (ed.RMax(), {"alpha": 0.054, "region": "non-randomized"})
    pairs = [(family(0, 1), family(float(shift), sd)) for family in families for sd in (1, 2, 3)]
    return [ed.power(statistic, (20, 20), pair, draws=DRAWS, rng=SEED, **options).power for pair in pairs]


def tables():
    yield beside("chen-1", "Chen, Table 1", distribution, rounding)
    yield beside("chen-2", "Chen, Table 2", powers, sampling(1000))
