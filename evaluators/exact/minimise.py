"""Bryant's reduction: the smallest diagram for the same order of variables, in one pass from the bottom."""

from __future__ import annotations

import numpy as np

from evaluators.exact.diagram import Diagram
from evaluators.exact.engine import GOLDEN, Nodes
from evaluators.jit import kernel
from problems.arrays import Ints


def minimise(diagram: Diagram) -> Diagram:
    """Uses up the arrays of its argument. Levels that end up empty are left out."""
    variables, starts, low, high = diagram.variables, diagram.starts, diagram.low, diagram.high
    table = np.zeros(8 * int((starts[1:] - starts[:-1]).max()), np.int32)
    levels, root = _minimise(variables, starts, low, high, np.empty_like(low), table)
    end = starts[levels]
    return Diagram(
        variables[:levels],
        starts[: levels + 1],
        low[:end].copy(),
        high[:end].copy(),
        root,
        diagram.variable_count,
        diagram.width,
    )


@kernel
def _minimise(variables: Nodes, starts: Ints, low: Nodes, high: Nodes, merged: Nodes, table: Nodes) -> tuple[int, int]:
    """Packs the surviving nodes against the end of the arrays, then moves them to the front."""
    merged[0], merged[1] = 0, 1
    top = end = len(low)
    for level in range(len(variables) - 1, -1, -1):
        first, level_top, bits = starts[level], top, 1
        while 1 << bits < 4 * (end - first):
            bits += 1
        shift, mask = np.uint64(64 - bits), np.uint64((1 << bits) - 1)
        for i in range(end - first):
            node = np.uint64(end - 1 - i)
            down, up = merged[np.uint32(low[node])], merged[np.uint32(high[node])]
            if down == up:
                merged[node] = down
                continue
            low[np.uint64(top - 1)], high[np.uint64(top - 1)] = down, up
            place = np.uint64((down * GOLDEN + up) * GOLDEN) >> shift
            while True:  # what deeper levels left in the table counts as empty
                twin = np.uint64(table[place] if np.uint64(table[place] - 1) < np.uint64(level_top - 1) else top - 1)
                if (low[twin] ^ down) | (high[twin] ^ up) == 0:
                    break
                place = (place + np.uint64(1)) & mask
            merged[node] = table[place] = twin
            top -= np.int64(twin) == top - 1
        starts[level], end = top, first
    offset, levels = top - 2, 0
    for node in range(2, len(low) - offset):
        down, up = low[np.uint64(node + offset)], high[np.uint64(node + offset)]
        low[node], high[node] = down - offset * (down > 1), up - offset * (up > 1)
    for level in range(len(variables)):
        if starts[level] < starts[level + 1]:
            variables[levels], starts[levels] = variables[level], starts[level] - offset
            levels += 1
    starts[levels] = len(low) - offset
    return levels, 2 if levels else merged[2]
