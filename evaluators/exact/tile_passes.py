"""The passes over a diagram for tiles of designs. Values and reach are as for one design, but a row of lanes each.

Where a design's unreliability exceeds a half, its values are minus the probabilities of working, so that
value(low) - value(high) serves in every lane. They are kept in a ring that stays in the cache: node numbers wrap round.
"""

from __future__ import annotations

import numpy as np

from evaluators.exact.engine import Nodes
from evaluators.exact.lanes import LANES, load, minus, plus, store, times, zeros
from evaluators.jit import kernel
from problems.arrays import Floats, Ints


@kernel(inline="always")
def _row(node: int, ring: int) -> int:
    return node if node < 2 else 2 + (node - 2 & ring)


@kernel(_nrt=False)
def tile_totals(
    variables: Nodes,
    starts: Ints,
    low: Nodes,
    high: Nodes,
    root: int,
    p: Floats,
    q: Floats,
    values: Floats,
    totals: Floats,
) -> None:
    """`values` has two rows more than a power of two."""
    ring = len(values) - 3
    for tile in range(len(p)):
        for lane in range(LANES):
            values[0, lane], values[1, lane] = 1.0, 0.0
        for _ in range(2):
            for level in range(len(variables) - 1, -1, -1):
                up, down = load(p[tile], variables[level]), load(q[tile], variables[level])
                for node in range(starts[level + 1] - 1, starts[level] - 1, -1):
                    lower = load(values, _row(low[np.uint64(node)], ring))
                    higher = load(values, _row(high[np.uint64(node)], ring))
                    store(values, _row(node, ring), plus(times(down, lower), times(up, higher)))
            again = False
            for lane in range(LANES):
                totals[0, tile, lane] = values[0, lane] - values[root, lane]
                totals[1, tile, lane] = values[root, lane] - values[1, lane]
                if values[root, lane] > 0.5:
                    values[0, lane], values[1, lane], again = 0.0, -1.0, True
            if not again:
                break


@kernel(_nrt=False)
def tile_importances(
    variables: Nodes,
    starts: Ints,
    low: Nodes,
    high: Nodes,
    root: int,
    p: Floats,
    q: Floats,
    ring_rows: Floats,
    reach: Floats,
    totals: Floats,
    importance: Floats,
) -> None:
    """The ring first gathers the reach, which moves to its own row once complete, and then holds the values."""
    ring = len(ring_rows) - 3
    for tile in range(len(p)):
        for row in range(len(ring_rows)):
            store(ring_rows, row, zeros())
        for lane in range(LANES):
            ring_rows[root, lane] = 1.0
        for level in range(len(variables)):
            up, down = load(p[tile], variables[level]), load(q[tile], variables[level])
            for node in range(starts[level], starts[level + 1]):
                here = load(ring_rows, _row(node, ring))
                store(reach, node, here)
                store(ring_rows, _row(node, ring), zeros())
                to_lower, to_higher = _row(low[np.uint64(node)], ring), _row(high[np.uint64(node)], ring)
                store(ring_rows, to_lower, plus(load(ring_rows, to_lower), times(down, here)))
                store(ring_rows, to_higher, plus(load(ring_rows, to_higher), times(up, here)))
        values = ring_rows
        for lane in range(LANES):
            values[0, lane], values[1, lane] = (1.0, 0.0) if ring_rows[0, lane] <= 0.5 else (0.0, -1.0)
        for level in range(len(variables) - 1, -1, -1):
            variable, total = variables[level], zeros()
            up, down = load(p[tile], variable), load(q[tile], variable)
            for node in range(starts[level + 1] - 1, starts[level] - 1, -1):
                lower = load(values, _row(low[np.uint64(node)], ring))
                higher = load(values, _row(high[np.uint64(node)], ring))
                store(values, _row(node, ring), plus(times(down, lower), times(up, higher)))
                total = plus(total, times(load(reach, node), minus(lower, higher)))
            store(importance[tile], variable, total)
            for lane in range(LANES):
                if importance[tile, variable, lane] < 0.0:
                    importance[tile, variable, lane] = 0.0
        for lane in range(LANES):
            totals[0, tile, lane] = values[0, lane] - values[root, lane]
            totals[1, tile, lane] = values[root, lane] - values[1, lane]
