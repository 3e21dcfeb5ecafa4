"""Finding where a monotone step function changes sign, in few evaluations."""

import math
from collections.abc import Callable, Iterator


def crossing(excess: Callable[[int], float], low: int, high: int, guess: int, slope: float) -> int:
    """The smallest k in (low, high] with excess(k) <= 0, for a non-increasing `excess` positive at `low`."""
    return min((above for _, above in brackets(excess, low, high, guess, slope)), default=high)


def brackets(
    excess: Callable[[int], float], low: int, high: int, guess: int, slope: float
) -> Iterator[tuple[int, int]]:
    """The (low, high] that holds that crossing after each evaluation, until it holds nothing else.

    `guess` and `slope` say where the crossing should be and how fast `excess` should fall there. Secant steps
    home in while they gain ground; on a flat stretch the stride doubles, and inside a bracket it bisects.
    """
    first, last = low, high
    k, previous, previous_value, stride, stalls = guess, None, 0.0, 0.5, 0
    while high - low > 1:
        k = min(max(k, low + 1), high - 1)
        value, width = excess(k), high - low
        low, high = (k, high) if value > 0 else (low, k)
        yield low, high
        informative = math.isfinite(value) and (previous is None or value != previous_value)
        if informative and previous is not None and math.isfinite(previous_value):
            slope = abs((value - previous_value) / (k - previous))
        previous, previous_value = k, value
        stride = max(min(abs(value) / slope, width), 1.0) if informative and slope > 0 else 2 * stride + 1
        stalls = stalls + 1 if 2 * (high - low) > width else 0
        if low > first and high < last and (stalls > 1 or not informative or stride >= high - low):
            k = (low + high) // 2
        else:
            k += math.ceil(stride * 2 ** max(stalls - 3, 0)) * (1 if value > 0 else -1)
