"""The passes over a diagram, each linear in its size.

From the bottom, a node's *value* is its probability of failing: a sum of products, with nothing subtracted. Where
the root's exceeds a half, the reliability is the small number, and the pass is run again for minus the probability
of working. In both cases value(low) - value(high) is what the node's variable decides. From the top, a node's *reach*
is the probability of coming to it, and dR/dp is the sum of reach times that difference over the variable's level.
"""

from __future__ import annotations

import numpy as np

from evaluators.exact.engine import Nodes
from evaluators.jit import kernel
from problems.arrays import Floats, Ints


@kernel
def find_values(
    variables: Nodes, starts: Ints, low: Nodes, high: Nodes, root: int, p: Floats, q: Floats, values: Floats
) -> tuple[float, float]:
    """Returns the reliability and the unreliability."""
    unreliability = 0.0
    for turn in range(2):
        values[0], values[1] = 1.0 - turn, 0.0 - turn
        for level in range(len(variables) - 1, -1, -1):
            up, down = p[variables[level]], q[variables[level]]
            for node in range(np.uint64(starts[level]), np.uint64(starts[level + 1])):
                values[node] = down * values[np.uint32(low[node])] + up * values[np.uint32(high[node])]
        if turn == 0:
            unreliability = values[root]
            if unreliability <= 0.5:
                return 1.0 - unreliability, unreliability
    return 0.0 - values[root], 1.0 + values[root]


@kernel
def find_importances(
    variables: Nodes,
    starts: Ints,
    low: Nodes,
    high: Nodes,
    p: Floats,
    q: Floats,
    values: Floats,
    reach: Floats,
    importance: Floats,
    scale: Floats,
) -> None:
    """`reach` comes as 1 at the root and 0 elsewhere. `scale` gets the size of the terms that were subtracted."""
    for level in range(len(variables)):
        variable = variables[level]
        up, down, total, magnitude = p[variable], q[variable], 0.0, 0.0
        for node in range(np.uint64(starts[level]), np.uint64(starts[level + 1])):
            lower, higher, here = np.uint32(low[node]), np.uint32(high[node]), reach[node]
            reach[lower] += down * here
            reach[higher] += up * here
            total += here * (values[lower] - values[higher])
            magnitude += here * values[higher] * (lower != higher)
        importance[variable], scale[variable] = total if total > 0.0 else 0.0, abs(magnitude)


@kernel(inline="always")
def _row(node: int, ring: int) -> np.uint64:
    return np.uint64(node if node < 2 else 2 + (node - 2 & ring))


@kernel(fastmath={"contract"})
def tile_values(
    variables: Nodes, starts: Ints, low: Nodes, high: Nodes, p: Floats, q: Floats, values: Floats, ring: int
) -> None:
    """One tile, from the values of nodes 0 and 1. Node numbers wrap round by the mask `ring`, to stay in the cache."""
    for level in range(len(variables) - 1, -1, -1):
        variable = np.uint32(variables[level])
        for i in range(starts[level + 1] - starts[level]):
            node = starts[level + 1] - 1 - i
            here, lower, higher = _row(node, ring), _row(low[np.uint64(node)], ring), _row(high[np.uint64(node)], ring)
            for lane in range(values.shape[1]):
                values[here, lane] = q[variable, lane] * values[lower, lane] + p[variable, lane] * values[higher, lane]


@kernel
def tile_totals(
    variables: Nodes,
    starts: Ints,
    low: Nodes,
    high: Nodes,
    root: int,
    p: Floats,
    q: Floats,
    values: Floats,
    ring: int,
    totals: Floats,
    first: int,
    end: int,
) -> None:
    """Reliability and unreliability for the tiles from `first` to `end`."""
    lanes = values.shape[1]
    for tile in range(first, end):
        for lane in range(lanes):
            values[0, lane], values[1, lane] = 1.0, 0.0
        tile_values(variables, starts, low, high, p[tile], q[tile], values, ring)
        again = False
        for lane in range(lanes):
            if values[root, lane] > 0.5:
                values[0, lane], values[1, lane], again = 0.0, -1.0, True
        if again:
            tile_values(variables, starts, low, high, p[tile], q[tile], values, ring)
        for lane in range(lanes):
            totals[0, tile, lane] = values[0, lane] - values[root, lane]
            totals[1, tile, lane] = values[root, lane] - values[1, lane]


@kernel(fastmath={"contract"})
def tile_importances(
    variables: Nodes,
    starts: Ints,
    low: Nodes,
    high: Nodes,
    root: int,
    p: Floats,
    q: Floats,
    values: Floats,
    reach: Floats,
    ring: int,
    totals: Floats,
    importance: Floats,
) -> None:
    """All tiles. `values` has a row for every node; `reach` is a ring, comes as zeros, and is left so."""
    lanes = values.shape[1]
    for tile in range(len(p)):
        tile_totals(variables, starts, low, high, root, p, q, values, np.int64(-1), totals, tile, tile + 1)
        for lane in range(lanes):
            reach[root, lane] = 1.0
        for level in range(len(variables)):
            variable = np.uint32(variables[level])
            for node in range(starts[level], starts[level + 1]):
                lower, higher = np.uint32(low[np.uint64(node)]), np.uint32(high[np.uint64(node)])
                here, to_lower, to_higher = _row(node, ring), _row(lower, ring), _row(higher, ring)
                for lane in range(lanes):
                    importance[tile, variable, lane] += reach[here, lane] * (values[lower, lane] - values[higher, lane])
                for lane in range(lanes):
                    reach[to_lower, lane] += reach[here, lane] * q[tile, variable, lane]
                for lane in range(lanes):
                    reach[to_higher, lane] += reach[here, lane] * p[tile, variable, lane]
                    reach[here, lane] = 0.0
            for lane in range(lanes):
                if importance[tile, variable, lane] < 0.0:
                    importance[tile, variable, lane] = 0.0
