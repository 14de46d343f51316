"""Problems for the measures of time, distance and buffers."""

import numpy as np

from evaluators.case import Case
from evaluators.model import Model
from problems.loader import load

BRIDGE = [("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")]


def problem_of(links, link=None, nodes=(), service=None, **sections):
    """`links` are (from, to) or (from, to, fields); `link` holds their defaults. The service runs from s to t."""
    rows = [{"from": str(a), "to": str(b), **(fields[0] if fields else {})} for a, b, *fields in links]
    return load(
        {
            "network": {"links": rows, **({"nodes": list(nodes)} if nodes else {})},
            "defaults": {"link": link or {"p": 0.9}},
            "services": [{"source": "s", "targets": ["t"], **(service or {})}],
            **sections,
        }
    )


def case_of(*arguments, seed=1, **sections):
    problem = problem_of(*arguments, **sections)
    return Case(Model(problem), problem.full_design(), seed)


def grid(columns, rows, fields=dict):
    """From s in one corner to t in the opposite. `fields()` gives each link's."""

    def name(x, y):
        return {(0, 0): "s", (columns - 1, rows - 1): "t"}.get((x, y), f"x{x}y{y}")

    steps = [((x, y), step) for x in range(columns) for y in range(rows) for step in ((x + 1, y), (x, y + 1))]
    return [(name(*a), name(*b), fields()) for a, b in steps if b[0] < columns and b[1] < rows]


def roads(columns, rows, q=0.05, seed=1):
    rng = np.random.default_rng(seed)
    return grid(columns, rows, lambda: {"length": float(rng.uniform(50, 150)), "q": float(rng.uniform(0, 2 * q))})


def encloses(figure, truth, slack=1e-9):
    return figure.low * (1 - slack) <= truth <= figure.high * (1 + slack) and figure.low <= figure.value <= figure.high
