"""Random pairings, and the totals that measure association in one.

An outcome is a row of `labels`, which run from 0 up in the order of one variable, at positions in the order of the
other. The latter's tie groups are the *columns*, and `edges` is 0 and the position after each.
"""

import numpy as np

from .jit import Array, inlined, kernel
from .paths import below

CELLS_PER_OBSERVATION = 4
"""A table with at most so many cells for each observation is quicker to fill in than a tree is to climb."""


@kernel
def paired(x: Array, y: Array, x_orders: Array, y_orders: Array) -> tuple[Array, Array]:
    """From x[test], y[test] and the orders that sort them: outcomes[test], and is_edge[test, variable, position]."""
    tests, size = x.shape
    outcomes, is_edge = np.empty((tests, size), np.int32), np.ones((tests, 2, size + 1), np.bool_)
    labels = np.empty(size, np.int32)
    for test in range(tests):
        by_x, by_y = x_orders[test], y_orders[test]
        labels[by_x[0]] = 0
        for t in range(1, size):
            is_edge[test, 0, t] = x[test, by_x[t]] != x[test, by_x[t - 1]]
            is_edge[test, 1, t] = y[test, by_y[t]] != y[test, by_y[t - 1]]
            labels[by_x[t]] = labels[by_x[t - 1]] + is_edge[test, 0, t]
        for t in range(size):
            outcomes[test, t] = labels[by_y[t]]
    return outcomes, is_edge


@kernel
def shuffled(labels: Array, rows: int, seed: np.uint64) -> Array:
    """So many copies of the labels, each in a uniformly random order, by Fisher and Yates's method."""
    outcomes = np.empty((rows, labels.size), np.int32)
    for row in range(rows):
        for t in range(labels.size):
            seed, pick = below(seed, t + 1)
            outcomes[row, t] = outcomes[row, np.uint64(pick)]
            outcomes[row, np.uint64(pick)] = labels[t]
    return outcomes


@inlined
def _by_table(labels: Array, edges: Array, seen: Array, hand: Array) -> int:
    """Count each column's `hand` of labels, and set it against those `seen` before. Costs the cells of the table."""
    total = 0
    for b in range(edges.size - 1):
        for t in range(edges[b], edges[b + 1]):
            hand[np.uint64(labels[t])] += 1
        lower = 0
        for g in range(seen.size):
            higher = edges[b] - lower - seen[g]
            total += hand[g] * (lower - higher)
            lower += seen[g]
            seen[g] += hand[g]
            hand[g] = 0
    return total


@inlined
def _by_tree(labels: Array, edges: Array, tree: Array, depth: int) -> int:
    """Node v counts the labels seen so far at the leaves under it. Its children are 2 v and 2 v + 1."""
    total, leaves = 0, 1 << depth
    for b in range(edges.size - 1):
        for t in range(edges[b], edges[b + 1]):
            for level in range(depth):
                # The sibling of an odd node holds lower labels, and that of an even node higher ones.
                node = (leaves + labels[t]) >> level
                total += (2 * (node & 1) - 1) * tree[np.uint64(node ^ 1)]
        for t in range(edges[b], edges[b + 1]):
            for level in range(depth):
                tree[np.uint64((leaves + labels[t]) >> level)] += 1
    return total


@kernel
def concordances(outcomes: Array, edges: Array, kinds: int) -> Array:
    """Kendall's S for each outcome, whose labels are below `kinds`: its concordant pairs less its discordant ones."""
    totals = np.empty(outcomes.shape[0], np.int64)
    if kinds * (edges.size - 1) <= CELLS_PER_OBSERVATION * outcomes.shape[1]:
        seen, hand = np.empty(kinds, np.int64), np.zeros(kinds, np.int64)
        for row in range(totals.size):
            seen[:] = 0
            totals[row] = _by_table(outcomes[row], edges, seen, hand)
        return totals
    depth = 0
    while 1 << depth < kinds:
        depth += 1
    tree = np.empty(2 << depth, np.int32)
    for row in range(totals.size):
        tree[:] = 0
        totals[row] = _by_tree(outcomes[row], edges, tree, depth)
    return totals


@kernel
def products(outcomes: Array, by_label: Array, by_position: Array, first: int, end: int) -> Array:
    """For each outcome, the sum over the positions first..end - 1 of the label's score times the position's."""
    totals = np.empty(outcomes.shape[0], np.int64)
    for row in range(totals.size):
        total = 0
        for t in range(np.uint64(first), np.uint64(end)):
            total += by_label[np.uint64(outcomes[row, t])] * by_position[t]
        totals[row] = total
    return totals
