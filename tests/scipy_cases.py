"""What the tests of `exactdist.stats` share."""

import inspect
import warnings

import numpy as np
from scipy import stats as scipy

from exactdist import stats

RNG = np.random.default_rng(11)
X, Y, Z = RNG.normal(size=6), RNG.normal(0.7, 2, size=7), RNG.normal(size=4)
EXACT = [name for name, value in vars(stats).items() if inspect.isfunction(value) and name[0] != "_"]
WITH_AXIS = ["ks_2samp", "mannwhitneyu", "ansari", "mood", "cramervonmises_2samp", "ranksums"]


def theirs(name, *samples, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return getattr(scipy, name)(*samples, **options)
