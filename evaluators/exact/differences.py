"""Importances that are far below the unreliability, with no digits lost.

The gradient pass subtracts the values of a node's children, which may agree in every digit. Their difference is
itself a probability, that of failing from one and working from the other, and obeys

    D(a, b) = q D(low a, low b) + p D(high a, high b),    D(a, a) = 0.

That is followed down, with a table of the pairs met, until the values differ enough to be subtracted.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from evaluators.exact.engine import GOLDEN, Nodes
from evaluators.jit import kernel
from problems.arrays import Floats, Ints

if TYPE_CHECKING:
    from evaluators.exact.diagram import Diagram

SAFE = 1e-5  # a difference that is this share of its terms keeps about ten digits
PAIR_BYTES = 16


def refine(
    diagram: Diagram, p: Floats, q: Floats, values: Floats, reach: Floats, importance: Floats, levels: Ints
) -> None:
    """Recomputes the importances of those levels' variables, as far as the diagram's spare memory allows."""
    tested = np.concatenate([np.full(2, -1, np.int32), np.repeat(diagram.variables, np.diff(diagram.starts))])
    pairs, differences, held = np.zeros(0, np.int64), np.zeros(0), 0
    room = 1 << max(8, diagram.size.bit_length())
    for level in levels[::-1]:  # the deeper ones first: they need fewer pairs
        while True:
            if len(pairs) < room:
                if room * PAIR_BYTES + tested.nbytes > diagram.spare_memory:
                    return
                pairs, differences, held = np.zeros(room, np.int64), np.empty(room), 0
            nodes = diagram.starts[level : level + 2]
            total, held = _level_total(
                nodes,
                len(diagram.variables),
                tested,
                diagram.low,
                diagram.high,
                p,
                q,
                values,
                reach,
                pairs,
                differences,
                held,
            )
            if held >= 0:
                break
            room *= 4
        importance[diagram.variables[level]] = total


@kernel
def _place(pairs: Ints, pair: int) -> int:
    mask = len(pairs) - 1
    place = (pair ^ pair >> 29) * GOLDEN >> 32 & mask
    while pairs[place] != pair and pairs[place] != 0:
        place = place + 1 & mask
    return place


@kernel
def _known(a: int, b: int, values: Floats, pairs: Ints, differences: Floats) -> float:
    """D(a, b), or -1 if it has yet to be worked out."""
    if a == b or values[a] - values[b] >= SAFE * abs(values[b]):
        return values[a] - values[b]
    place = _place(pairs, a << 32 | b)
    return differences[place] if pairs[place] else -1.0


@kernel
def _level_total(
    nodes: Ints,
    depth: int,
    tested: Nodes,
    low: Nodes,
    high: Nodes,
    p: Floats,
    q: Floats,
    values: Floats,
    reach: Floats,
    pairs: Ints,
    differences: Floats,
    held: int,
) -> tuple[float, int]:
    """The importance of the variable of a range of nodes, and the pairs now held; -1 if the table filled up."""
    total, stack = 0.0, np.zeros((2 * depth + 2, 2), np.int64)
    for node in range(nodes[0], nodes[1]):
        if reach[node] == 0.0:
            continue
        stack[0, 0], stack[0, 1], height = low[node], high[node], 1
        while height:
            a, b = stack[height - 1, 0], stack[height - 1, 1]
            if _known(a, b, values, pairs, differences) >= 0.0:
                height -= 1
                continue
            variable, difference, before = tested[a if b < 2 or 2 <= a < b else b], 0.0, height
            for up in range(2):
                children, chance = (high, p[variable]) if up else (low, q[variable])
                next_a = np.int64(children[a]) if tested[a] == variable else a
                next_b = np.int64(children[b]) if tested[b] == variable else b
                part = _known(next_a, next_b, values, pairs, differences) if chance > 0.0 else 0.0
                difference += chance * part
                if part < 0.0:
                    stack[height, 0], stack[height, 1] = next_a, next_b
                    height += 1
            if height == before:
                if 2 * held > len(pairs):
                    return 0.0, -1
                place = _place(pairs, a << 32 | b)
                pairs[place], differences[place] = a << 32 | b, difference
                held += 1
                height -= 1
        total += reach[node] * _known(stack[0, 0], stack[0, 1], values, pairs, differences)
    return total, held
