"""What the laws of a gap between F and G share: values from 0 to 1 that are multiples of gcd(m, n)/(m n)."""

import math

from ..core.law import Law
from ..designs.base import Design


class GapLaw(Law):
    """A statistic whose level, its value times m n, is an integer."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.m, self.n = design.sizes
        self.unit = math.gcd(self.m, self.n)
        self.low, self.high = 0.0, 1.0
        self.magnitude = 1.0
        self.step = self.unit / (self.m * self.n)

    def on_lattice(self, value: float) -> float:
        return round(value * self.m * self.n) / (self.m * self.n)

    def level(self, cut: float) -> int:
        """The highest level at or below a cut, which may be infinite."""
        return math.floor(min(max(cut, -1.0), 1.0) * self.m * self.n)

    def bound(self, cut: float) -> int | None:
        """The same, but None for an infinite cut, on whose side nothing has to be counted."""
        return self.level(cut) if math.isfinite(cut) else None
