"""Power where the critical values differ from draw to draw: for a test of means, and for ranks with costly ties.

To find each draw's exact law would take hours. So each is judged against random outcomes of its design, which is a test
of exactly the same level, and of a little less power.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ..core.definition import Procedure
from ..core.law import Law
from ..core.rules import Rule, combined_if_symmetric
from ..designs.base import Design
from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.budget import COUNTLESS
from ..runtime.seeds import seed_from

_IN_THE_REGION, _FEWEST = 100, 1000
"""There are enough outcomes, the observed one among them, for the first number to fall in the critical region."""
_EQUAL = 1e-9
"""Values within this many null standard deviations of each other differ only by rounding."""
_DRAWS_AT_ONCE = 128
"""So many draws share their random outcomes. That is few enough to leave them all but independent."""
_VALUES_AT_ONCE = 1 << 20
_FIRST_LOOK = 256
"""So many outcomes settle most draws that are far from the critical region."""
_VALUE_SECONDS, _PRODUCT_SECONDS = 3e-9, 1e-10


def _outcomes(alpha: Fraction) -> int:
    return max(math.ceil(_IN_THE_REGION / alpha), _FEWEST)


def seconds(draws: int, observations: int, alpha: Fraction) -> float:
    """The estimated cost of so many draws."""
    return min(draws * _outcomes(alpha), COUNTLESS) * (_VALUE_SECONDS + _PRODUCT_SECONDS * observations)


def rejection_chances(
    procedure: Procedure, drawn: Sequence[Array], alpha: Fraction, kind: str, rng: np.random.Generator
) -> Array:
    """For each draw, the chance that the test with this kind of region rejects."""
    design, values, coefficients, outcome, variances = procedure.family.as_linear(drawn)
    values = values / np.sqrt(np.where(variances > 0, variances, 1))[:, None]
    observed, rule = values @ coefficients[outcome], procedure.rule
    if kind == "asymptotic":
        from scipy.special import ndtr

        pvalues = combined_if_symmetric(rule, ndtr(observed), ndtr(-observed))
        return (pvalues <= float(alpha)) & (variances > 0)

    parts = (slice(start, start + _DRAWS_AT_ONCE) for start in range(0, len(values), _DRAWS_AT_ONCE))
    sides, total, counts = _sides(rule), _outcomes(alpha), []
    for part in parts:
        counts.append(_counts(design, coefficients, values[part], observed[part], sides, total, rng))
    beyond, reaching = np.concatenate(counts, axis=-1)
    return _chances(beyond, reaching, float(alpha * total / len(sides)), kind)


def seconds_on(law: Law, alpha: Fraction) -> float:
    """The estimated cost of `rejection_chance`."""
    return min(_outcomes(alpha), COUNTLESS) * law.draw_seconds()


def rejection_chance(law: Law, rule: Rule, value: float, alpha: Fraction, kind: str, rng: np.random.Generator) -> float:
    """The chance that the test rejects at this value, judged against random values of its own law."""
    sides, total = _sides(rule), _outcomes(alpha)
    room, centre = float(alpha * total / len(sides)), law.centre() if rule == "distance" else 0.0
    slack = law.slack(value) + law.slack(centre)
    beyond, reaching, done = np.zeros(len(sides)), np.ones(len(sides)), 1
    while done < total and beyond.min() < room:  # Once the region is full, further outcomes change nothing.
        threads.checkpoint()
        count = min(max(done, _FIRST_LOOK), total - done, max(_VALUES_AT_ONCE // law.design.size, 1))
        others = law.draw(count, seed_from(rng)) - centre
        excess = np.array([_extremity(others, side) - _extremity(np.array(value - centre), side) for side in sides])
        beyond += np.count_nonzero(excess > slack, axis=1)
        reaching += np.count_nonzero(excess >= -slack, axis=1)
        done += count
    return float(_chances(beyond, reaching, room, kind))


def _sides(rule: Rule) -> list[Rule]:
    return ["upper", "lower"] if rule == "double" else [rule]


def _chances(beyond: Array, reaching: Array, room: float, kind: str) -> Array:
    """From the counts on each side, of which `room` fit in that side's region."""
    chances = ((room - beyond) / (reaching - beyond)).clip(0, 1) if kind == "randomized" else reaching <= room
    return chances.sum(axis=0)


def _counts(
    design: Design,
    coefficients: Array,
    values: Array,
    observed: Array,
    sides: list[Rule],
    total: int,
    rng: np.random.Generator,
) -> Array:
    """Of `total` outcomes with the draw's own: those more extreme than it, and those as extreme, [side, draw]."""
    beyond, reaching = np.zeros((len(sides), len(values))), np.ones((len(sides), len(values)))
    step = max(_VALUES_AT_ONCE // max(values.shape), 1)
    for start in range(1, total, step):
        threads.checkpoint()
        outcomes = design.shuffled(min(step, total - start), seed_from(rng))
        others = values @ coefficients[outcomes].T
        for side, more, as_much in zip(sides, beyond, reaching, strict=True):
            extremities, own = _extremity(others, side), _extremity(observed, side)[:, None]
            more += np.count_nonzero(extremities > own + _EQUAL, axis=1)
            as_much += np.count_nonzero(extremities >= own - _EQUAL, axis=1)
    return np.array([beyond, reaching])


def _extremity(values: Array, side: Rule) -> Array:
    return abs(values) if side == "distance" else values if side == "upper" else -values
