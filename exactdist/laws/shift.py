"""Order statistics of the differences x_i - y_j, found without forming them."""

import struct
from fractions import Fraction

import numpy as np

from ..core import threads
from ..kernels import paths
from ..kernels.jit import Array


def _float_at(place: int) -> float:
    """The floats in order, numbered by the integers: 0 is at place 0."""
    (value,) = struct.unpack("d", struct.pack("q", abs(place)))
    return -value if place < 0 else value


def near_zero(sample: Array, reference: Array) -> Array:
    """The sample less a middle value of `reference`, as floats. Values beyond a float's digits keep their gaps."""
    finite = sorted(v for v in reference.tolist() if abs(v) != np.inf)
    origin = Fraction(finite[len(finite) // 2]) if finite else 0
    moved = [v if abs(v) == np.inf else Fraction(v) - origin for v in sample.tolist()]
    return np.array([float(v) if abs(v) < 1.7e308 else np.inf if v > 0 else -np.inf for v in moved])


class Differences:
    """The m n differences of two samples, in ascending order."""

    def __init__(self, x: Array, y: Array) -> None:
        if object in (x.dtype, y.dtype):
            x, y = near_zero(x, y), near_zero(y, y)
        self.x, self.y = np.sort(x), np.sort(y)

    def median(self) -> float:
        """The Hodges-Lehmann estimate of the shift."""
        pairs = len(self.x) * len(self.y)
        return self[(pairs + 1) // 2] / 2 + self[pairs // 2 + 1] / 2

    def __getitem__(self, rank: int) -> float:
        """The difference of this rank, counted from 1; infinite outside 1..m n. Bisects on the floats: O(64 N)."""
        if not 1 <= rank <= len(self.x) * len(self.y):
            return -np.inf if rank < 1 else np.inf
        infinity = 0x7FF0000000000000
        below, at = -infinity - 1, infinity
        while at - below > 1:
            threads.checkpoint()
            middle = (below + at) // 2
            enough = paths.differences_up_to(self.x, self.y, _float_at(middle)) >= rank
            below, at = (below, middle) if enough else (middle, at)
        return _float_at(at)
