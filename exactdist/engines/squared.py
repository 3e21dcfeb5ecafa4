"""A quadratic form of one score and two samples, such as Kruskal-Wallis for two: by the linear statistic's engines."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ..core.points import Tail
from ..laws.linear import LinearLaw
from ..runtime.plans import Plan
from ..runtime.probability import Probability
from ..terms.forms import ScoreForm


def then(plans: list[Plan], finish: Callable[[Any], Any]) -> list[Plan]:
    """The same plans, with their answer handed on to `finish`."""

    def run(plan: Plan) -> Any:
        answer = plan.run()
        return then(answer, finish) if type(answer) is list else finish(answer)

    return [plan._replace(run=partial(run, plan)) for plan in plans]


class SquaredSum:
    """The form's key is a parabola in the linear law's total, so a set of keys is two runs of totals."""

    def __init__(self, linear: LinearLaw, form: ScoreForm) -> None:
        self.linear, self.unit = linear, form.unit
        sums = np.array([[[total], [linear.everyone - total]][:: linear.sign] for total in (-1, 0, 1)])
        before, self.constant, after = form.keys(sums)
        self.square, self.slope = Fraction(after + before, 2) - self.constant, Fraction(after - before, 2)

    def _up_to(self, key: int) -> tuple[int, int]:
        """The run of totals whose key is at most this. If there are none, an empty run at the vertex."""
        a, b, c = (int(2 * number) for number in (self.square, self.slope, self.constant - key))
        if b * b < 4 * a * c:
            return -b // (2 * a) + 1, -b // (2 * a)
        root = math.isqrt(b * b - 4 * a * c)  # a x**2 + b x + c <= 0 just when |2 a x + b| <= root.
        return -((b + root) // (2 * a)), (root - b) // (2 * a)

    def _between(self, above: int, up_to: int | None, rational: bool) -> list[Plan]:
        """Ways to P(above < key <= up_to)."""
        linear, (first, last) = self.linear, self._up_to(above)
        lowest, highest = linear.span if up_to is None else self._up_to(up_to)

        def run_plans(start: int, end: int) -> list[Plan]:
            plans = linear.rational_total_plans if rational else linear.total_plans
            return plans(max(start, linear.span[0]), min(end, linear.span[1]))

        def add_lower(upper: Probability) -> Probability | list[Plan]:
            if linear.symmetric and first + last == lowest + highest == sum(linear.span):
                return 2 * upper
            return then(
                run_plans(lowest, first - 1), lambda lower: lower + upper if lower and upper else lower or upper
            )

        return [plan._replace(seconds=2 * plan.seconds) for plan in then(run_plans(last + 1, highest), add_lower)]

    def plans(self, low: float, high: float, rational: bool) -> list[Plan]:
        """Ways to P(low < form < high)."""
        above = math.floor(Fraction(max(low, -1.0)) / self.unit)
        return self._between(above, None if high == math.inf else math.floor(Fraction(high) / self.unit), rational)

    def tail_plans(self, tail: Tail) -> list[Plan]:
        """Ways to the chance of an upper tail."""
        assert tail.point.key is not None
        return self._between(int(tail.point.key) - tail.inclusive, None, False)
