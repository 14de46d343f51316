"""The labels of a relaxed decision diagram.

A label stands for choices on the later layers of a BDD: it holds, for each state in which the earlier layers can
leave the service, the *loss* 1 - R exp(-rate x cost) from there on.
"""

from typing import NamedTuple

import numpy as np

from evaluators.core.jit import kernel, subroutine
from evaluators.graph.heap import pop, push
from problems.core.arrays import Floats, Ints


class LabelLayer(NamedTuple):
    """What labels need of one layer of the BDD. Its states are the layer's nodes, once for each environment."""

    variable: int
    choices: Ints
    costs: Floats  # beyond the cheapest choice
    low: Ints  # by state: the state at the next layer
    high: Ints
    p: Floats  # by choice and state
    q: Floats
    probabilities: Floats  # of the states, with everything before at its best
    weights: Floats  # the same, flattened


@kernel
def through_layer(labels: Floats, layer: LabelLayer, rate: float, reach: float, width: int) -> tuple[Floats, Ints, int]:
    """At most `width` labels with one more part, their leaders among the extended ones, and the rows visited."""
    extended = _extended(labels, layer, rate)
    merged = np.empty((width, len(layer.low)))
    leaders = np.empty(width, np.int64)
    count, visited = _merge(extended, layer.probabilities, layer.weights, reach, merged, leaders)
    return merged[:count], leaders[:count].copy(), visited + 6 * len(extended)


@subroutine()
def _extended(labels: Floats, layer: LabelLayer, rate: float) -> Floats:
    """Each label under each choice of one more part."""
    low, high, p, q = layer.low, layer.high, layer.p, layer.q
    choices = len(layer.costs)
    extended = np.empty((len(labels) * choices, len(low)))
    for choice in range(choices):
        penalty = -np.expm1(-rate * layer.costs[choice])
        for label in range(len(labels)):
            for state in range(len(low)):
                loss = p[choice, state] * labels[label, high[state]] + q[choice, state] * labels[label, low[state]]
                extended[label * choices + choice, state] = penalty + (1 - penalty) * loss
    return extended


@subroutine(fastmath=True)
def _regrets(labels: Floats, probabilities: Floats) -> Floats:
    """How far each label is from the best, as a logarithm of 1 - loss, on average over two measures.

    One is the state that suits it most, which favours thin designs. The other is the mix of states that all the
    earlier parts give, which favours those that lean on them.
    """
    best = np.full(labels.shape[1], 1.0)
    scale = np.empty(labels.shape[1])
    regrets = np.empty(len(labels))
    for row in range(len(labels)):
        for state in range(len(best)):
            best[state] = min(best[state], labels[row, state])
    for state in range(len(best)):
        hopeless = best[state] > 1 - 1e-9
        scale[state], best[state] = (1.0, -1.0) if hopeless else (1 / (1 - best[state]), best[state])
    for row in range(len(labels)):
        least = 1 - 1e-9
        mixed = 0.0
        for state in range(len(best)):
            least = min(least, (labels[row, state] - best[state]) * scale[state])
            mixed += labels[row, state] * probabilities[state]
        regrets[row] = -(np.log1p(-least) + np.log1p(-min(mixed, 1 - 1e-9))) / 2
    return regrets


@subroutine(fastmath=True)
def _envelope(labels: Floats, rows: Ints, weights: Floats, merged: Floats) -> int:
    """Sets `merged` to the least loss in each state; returns the state where that undercuts the first row most."""
    first = labels[rows[0]]
    widest = 0
    most = 0.0
    for state in range(len(merged)):
        merged[state] = first[state]
    for row in rows[1:]:
        label = labels[row]
        for state in range(len(merged)):
            merged[state] = label[state] if label[state] < merged[state] else merged[state]
    for state in range(len(merged)):
        undercut = (first[state] - merged[state]) * weights[state]
        if undercut > most:
            widest = state
            most = undercut
    return widest


@subroutine()
def _merge(
    labels: Floats, probabilities: Floats, weights: Floats, reach: float, merged: Floats, leaders: Ints
) -> tuple[int, int]:
    """Groups the labels into at most `len(merged)`; returns how many, and the rows visited.

    A group's label has its members' least loss in each state, so that no design does better than some label.
    The grouping affects only how tight that is. A group's leader is the member with the least regret. The group
    split next is the one that most undercuts its leader, by the states' `weights`; that counts for e times less
    with each `reach` of regret. A dominated label undercuts nothing, and just vanishes.

    This is divisive clustering. With even splits it takes O(labels x states x log groups) steps.
    """
    regrets = _regrets(labels, probabilities)
    rows = np.empty(len(labels), np.int64)
    spill = np.empty(len(labels), np.int64)
    for row in range(len(labels)):
        rows[row] = row
    begin = np.full(len(merged), 0)
    end = np.full(len(merged), len(labels))
    widest = np.full(len(merged), 0)
    keys = np.empty(len(merged))
    heap = np.empty(len(merged), np.int64)
    count = 1
    split = 0
    visited = 0
    waiting = 0
    while True:
        for group in range(split, count, max(count - 1 - split, 1)):  # both halves; at first, the only group
            members = rows[begin[group] : end[group]]
            for place in range(len(members)):
                if regrets[members[place]] < regrets[members[0]]:
                    members[0], members[place] = members[place], members[0]
            leaders[group] = members[0]
            widest[group] = _envelope(labels, members, weights, merged[group])
            undercut = labels[members[0], widest[group]] - merged[group, widest[group]]
            if undercut > 0:
                key = regrets[members[0]] / reach - np.log(undercut * weights[widest[group]])
                waiting = push(keys, heap, waiting, key, group)
            visited += len(members) + 2
        if count == len(merged) or waiting == 0:
            return count, visited
        split = heap[0]
        waiting = pop(keys, heap, waiting)
        state = widest[split]
        kept = begin[split]
        spilt = 0
        middle = labels[leaders[split], state] - (labels[leaders[split], state] - merged[split, state]) / 4
        for row in rows[begin[split] : end[split]]:
            if labels[row, state] < middle or labels[row, state] == merged[split, state]:
                spill[spilt] = row
                spilt += 1
            else:
                rows[kept] = row
                kept += 1
        for place in range(spilt):
            rows[kept + place] = spill[place]
        begin[count] = kept
        end[count] = end[split]
        end[split] = kept
        count += 1
