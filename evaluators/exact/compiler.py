"""Compiles a system once, for exact figures under any probabilities."""

from __future__ import annotations

from evaluators.exact.allowance import Allowance
from evaluators.exact.diagram import Diagram
from evaluators.exact.diagrams import build_diagram, choose_order
from evaluators.exact.pruning import prune
from evaluators.system import Structure, System


def compile_system(system: System, memory: int, *, passes: int = 1, max_size: int | None = None) -> Structure:
    """Reductions, then the best engine for each block that is left. Raises `TooWide` past either limit.

    `memory` is in bytes, `passes` is the expected number of uses, and `max_size` caps the structure's size.
    """
    return compile_diagram(system, memory, passes=passes, max_size=max_size)


def compile_diagram(system: System, memory: int, *, passes: int = 1, max_size: int | None = None) -> Diagram:
    """One plain diagram over the system's own variables; otherwise as `compile_system`."""
    if system.limits:
        from evaluators.routes.limited import compile_limited  # most services have no limits, and need not load it

        return compile_limited(system, memory, max_size=max_size)
    if (graph := prune(system)) is None:
        return Diagram.failing(system.variable_count)
    allowance = Allowance(memory, passes, max_size)
    return build_diagram(graph, choose_order(graph, allowance), allowance)
