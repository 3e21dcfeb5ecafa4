"""Removing each sample's location, and then its scale, so that differences of shape can be read."""

import itertools
import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from ..engines.differences import Differences, near_zero
from ..inputs.conversion import MOST_DECIMALS, rounded
from ..inputs.decimals import NO_DISTANCES, has_distances
from ..kernels.jit import Array

Align = Literal["location", "location-scale"]
Location = Literal["median", "mean", "trimmed-mean", "hodges-lehmann"]
Scale = Literal["iqr", "sd", "trimmed-sd"]

WORDS = {
    "median": "median",
    "mean": "mean",
    "trimmed-mean": "trimmed mean",
    "hodges-lehmann": "Hodges-Lehmann estimate",
    "iqr": "interquartile range",
    "sd": "standard deviation",
    "trimmed-sd": "trimmed standard deviation",
}
_WHOLE_MARGIN = 1e-9
"""0.29 times 100 is a little under 29 in floats."""
_KEPT_DIGITS = 14
"""Of the largest location: aligned values are rounded there."""


def estimate(sample: Array, name: str, trim: float) -> Array:
    """A location or a scale along the last axis. A trimmed one leaves out the share `trim` at each end."""
    count = sample.shape[-1]
    if name.startswith("trimmed"):
        cut = math.floor(trim * count + _WHOLE_MARGIN)
        sample = np.sort(sample)[..., cut : count - cut]
    if name == "iqr":  # At positions p (n + 1), as in Boos's example.
        low, high = np.quantile(sample, [0.25, 0.75], axis=-1, method="weibull")
        return high - low
    if name.endswith("sd"):
        return np.where(np.ptp(sample, axis=-1) == 0, 0.0, sample.std(axis=-1, ddof=sample.shape[-1] > 1))
    return np.median(sample, axis=-1) if name == "median" else sample.mean(axis=-1)


def _hodges_lehmann(samples: Sequence[Array]) -> Array:
    """Each sample's mean shift from the others, weighted by their sizes. Two samples end up their shift apart."""
    shifts = np.zeros((len(samples), len(samples)))
    for g, h in itertools.combinations(range(len(samples)), 2):
        shifts[g, h] = Differences(samples[g], samples[h]).median()
    offsets = np.average(shifts - shifts.T, axis=1, weights=list(map(len, samples)))
    together = np.concatenate([sample - offset for sample, offset in zip(samples, offsets, strict=True)])
    return offsets + np.median(together)


def aligned(
    samples: Sequence[Array], names: Sequence[str], align: Align, location: Location, scale: Scale, trim: float
) -> list[Array]:
    """The samples less their locations and, for "location-scale", over their scales."""

    def check(values: Array, what: str, usable: Array) -> None:
        for name, value, good in zip(names, values, usable, strict=True):
            if not good:
                found = "zero" if value == 0 else "not finite"
                raise ValueError(
                    f"cannot align {name}: its {WORDS[what]} is {found}; choose another estimate or alignment"
                )

    if not has_distances(samples[0]):
        raise ValueError(f"cannot align the samples: {NO_DISTANCES}")
    if any(sample.dtype.kind != "f" for sample in samples):  # Bring values beyond a float's digits near 0 first.
        samples = [near_zero(sample, sample) for sample in samples]
    with np.errstate(invalid="ignore", over="ignore"):
        if location == "hodges-lehmann":
            centres = _hodges_lehmann(samples)
        else:
            centres = np.array([estimate(sample, location, trim) for sample in samples])
        check(centres, location, np.isfinite(centres))
        moved = [sample - centre for sample, centre in zip(samples, centres, strict=True)]
        if align == "location-scale":
            spreads = np.array([estimate(sample, scale, trim) for sample in samples])
            check(spreads, scale, np.isfinite(spreads) & (spreads > 0))
            return [sample / spread for sample, spread in zip(moved, spreads, strict=True)]
    # Equal decimal differences are unequal in binary. Dropping the digit or two that the subtraction made
    # meaningless keeps such ties.
    largest = abs(centres).max()
    if not largest:
        return moved
    decimals = min(_KEPT_DIGITS - 1 - math.floor(math.log10(largest)), MOST_DECIMALS)
    return [rounded(sample, decimals) for sample in moved]
