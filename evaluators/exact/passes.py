"""The passes over a diagram for one design, each linear in its size.

From the bottom, a node's *value* is its probability of failing: a sum of products, with nothing subtracted. Where
the root's exceeds a half, the reliability is the small number, and values are probabilities of working instead. From
the top, a node's *reach* is the probability of coming to it. dR/dp is the sum, over the variable's level, of reach
times the difference of the children's values. Each kernel takes any run of levels.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from evaluators.exact.engine import Nodes
from evaluators.jit import kernel
from problems.arrays import Floats, Ints

RESOLUTION = 1e-28  # of the root's value; a smaller importance cannot be told from rounding, and is given as 0


@kernel(_nrt=False, fastmath={"contract"})
def find_values(variables: Nodes, starts: Ints, low: Nodes, high: Nodes, p: Floats, q: Floats, values: Floats) -> None:
    for level in range(len(variables) - 1, -1, -1):
        up, down = p[variables[level]], q[variables[level]]
        for node in range(np.uint64(starts[level]), np.uint64(starts[level + 1])):
            values[node] = down * values[np.uint32(low[node])] + up * values[np.uint32(high[node])]


@kernel(_nrt=False, fastmath={"contract"})
def find_reach(variables: Nodes, starts: Ints, low: Nodes, high: Nodes, p: Floats, q: Floats, reach: Floats) -> None:
    for level in range(len(variables)):
        up, down = p[variables[level]], q[variables[level]]
        for node in range(np.uint64(starts[level]), np.uint64(starts[level + 1])):
            here = reach[node]
            reach[np.uint32(low[node])] += down * here
            reach[np.uint32(high[node])] += up * here


@intrinsic
def _fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, rounded once."""
    return types.float64(types.float64, types.float64, types.float64), lambda _, builder, __, terms: builder.fma(*terms)


@kernel(_nrt=False)
def find_importances(
    variables: Nodes,
    starts: Ints,
    low: Nodes,
    high: Nodes,
    p: Floats,
    q: Floats,
    scratch: Floats,
    importance: Floats,
) -> None:
    """Finds the values on the way. The rows of `scratch` are the reach, the values and their *rests*.

    The children's values may agree in every digit of a double, so a rest carries what rounding took from its value
    (double-length arithmetic). A value is that of the likelier child, moved towards the other by the smaller of p
    and q; the larger, which is itself rounded, is never used.
    """
    reach, values, rests = scratch[0], scratch[1], scratch[2]
    failing = values[0] > 0.0
    larger, smaller = (low, high) if failing else (high, low)
    noise = RESOLUTION * reach[0 if failing else 1]
    for level in range(len(variables) - 1, -1, -1):
        variable, total = variables[level], 0.0
        rise, fall = (q[variable], p[variable]) if failing else (p[variable], q[variable])
        for node in range(np.uint64(starts[level]), np.uint64(starts[level + 1])):
            a, a_rest = values[np.uint32(larger[node])], rests[np.uint32(larger[node])]
            b, b_rest = values[np.uint32(smaller[node])], rests[np.uint32(smaller[node])]
            gap = a - b
            gap_rest = (a - gap - b) + (a_rest - b_rest)
            base, base_rest, step = (b, b_rest, rise) if rise <= fall else (a, a_rest, -fall)
            values[node] = value = _fma(step, gap, base)
            back = base - value
            rests[node] = _fma(step, gap, back) + (base - (back + value)) + _fma(step, gap_rest, base_rest)
            total = _fma(reach[node], gap + gap_rest, total)
        importance[variable] = total if total > noise else 0.0
