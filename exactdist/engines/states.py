"""The joint law of k samples' score sums, as a list of the states that occur."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..kernels.jit import Array
from ..runtime import threads
from ..runtime.integers import fraction, fraction_seconds, product_seconds
from ..runtime.probability import log_multinomial
from .counting import Dealer, hands


def joint_sums(
    sizes: Sequence[int], blocks: Array, scores: Array, twins: Sequence[Sequence[int]], rational: bool
) -> tuple[Array, Array]:
    """Every sums[state, g, q] with its probability, when blocks with scores[block, q] are dealt to the samples.

    A state is each sample's remaining room and its sums so far. States that are equal, or that differ by
    exchanging the samples within a set of `twins`, are merged after each block.
    """
    dealer = Dealer(sum(sizes), rational)
    states = np.zeros((1, len(sizes), 1 + scores.shape[1]), np.int64)
    states[0, :, 0] = sizes
    weights = np.ones(1, dtype=dealer.dtype)
    for block, score in zip(blocks[:-1].tolist(), scores, strict=False):
        grown, grown_weights = [], []
        for hand in hands(block, states[:, :, 0].max(axis=0).tolist()):
            threads.checkpoint()
            fits = np.logical_and.reduce([states[:, g, 0] >= taken for g, taken in enumerate(hand)])
            chosen = states[fits]
            grown_weights.append(weights[fits] * dealer.chance(list(chosen[:, :, 0].T), hand))
            chosen += np.outer(hand, np.append(-1, score))
            grown.append(chosen)
        states, weights = _merged(np.concatenate(grown), np.concatenate(grown_weights), twins)
    if rational:
        total = weights.sum()
        for part in threads.pieces(len(weights), fraction_seconds(math.log(total))):
            weights[part] = [fraction(weight, total) for weight in weights[part]]
    return states[:, :, 1:] + states[:, :, :1] * scores[-1], weights


def _merged(states: Array, weights: Array, twins: Sequence[Sequence[int]]) -> tuple[Array, Array]:
    """Bring equal states together by sorting on a hash. A collision costs a repeat, never a wrong merge."""
    multipliers = np.random.default_rng(0).integers(2**62, size=sum(states.shape[1:])) * 2 + 1
    keys = states @ multipliers[: states.shape[2]]
    rows = np.arange(len(states))[:, None]
    for group in twins:
        order = np.array(group)[np.argsort(keys[:, group], axis=1)]
        states[:, group], keys[:, group] = states[rows, order], keys[rows, order]
    order = np.argsort((keys ^ (keys >> 29)) @ multipliers[states.shape[2] :])
    threads.checkpoint()
    states = states[order]
    flat = states.reshape(len(states), -1)
    firsts = np.flatnonzero(np.append(True, (flat[1:] != flat[:-1]).any(axis=1)))
    return states[firsts], np.add.reduceat(weights[order], firsts)


def cost(
    sizes: Sequence[int], blocks: Array, scores: Array, twins: Sequence[Sequence[int]], rational: bool
) -> tuple[float, float]:
    """The seconds and bytes of `joint_sums`, from the number of count tables and of possible sums."""
    total, free = sum(sizes), sorted(sizes)[:-1]
    symmetry = math.prod(math.factorial(min(len(group), 20)) for group in twins)
    arrangements = log_multinomial(sizes)
    equal = Counter(free)
    work = peak = tables = 0.0
    states, dealt, deals = 1.0, 0, 0.0
    low, high = np.minimum.accumulate(scores), np.maximum.accumulate(scores)
    for b, block in enumerate(blocks[:-1].tolist()):
        dealt += block
        log_hands = min(
            math.lgamma(block + len(sizes)) - math.lgamma(block + 1) - math.lgamma(len(sizes)),
            sum(count * math.log(n + 1) for n, count in equal.items()),
        )
        tables += log_hands
        volume = 0.0
        for n, count in equal.items():
            taken = n * dealt / total
            spans = 1 + (high[b] - low[b]) * min(taken + 0.5, dealt - taken + 0.5) * 0.5
            volume += count * (math.log(min(n, dealt, total - dealt) + 1) + float(np.log(spans).sum()))
        grown = states * math.exp(min(log_hands, 100))
        states = min(grown, max(math.exp(min(tables, arrangements, volume, 100)) / symmetry, 1))
        grown = min(grown, max(math.exp(min(tables, arrangements, 100)) / symmetry, 1) * 2)
        work, peak, deals = work + grown, max(peak, grown), deals + math.exp(min(log_hands, 100))
        if work > 1e15:
            break
    width = len(sizes) * (1 + scores.shape[1])
    seconds = 1e-4 * len(blocks) + 3e-5 * deals + work * (6e-8 + 1.2e-8 * width + (6e-8 if twins else 0))
    if not rational:
        return seconds, peak * (26 * width + 50)
    # Every state that is made takes products of binomials, and every one that is left a gcd.
    seconds += work * product_seconds(arrangements) + states * fraction_seconds(arrangements)
    return seconds, peak * (26 * width + 200 + arrangements)
