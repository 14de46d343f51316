"""Picks among the bounded methods, and turns what they establish into an estimate."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaluators.approximate.branching import branching_bounds
from evaluators.approximate.monte_carlo import monte_carlo_estimate
from evaluators.approximate.query import Query, intersection
from evaluators.approximate.restricted_bdd import restricted_bdd_bounds
from evaluators.approximate.rough_importance import rough_importance
from evaluators.approximate.truncated import truncated_bounds
from evaluators.core.estimate import Certainty, Estimate
from evaluators.core.interval import Interval
from evaluators.core.request import Request
from evaluators.core.system import System
from evaluators.graph.rooted_graph import rooted_graph
from problems.core.arrays import Floats


class MethodChoiceParams(NamedTuple):
    """How the work is shared among the methods, at full effort."""

    branching_work: float = 2e9  # arcs visited: some seconds
    restricted_work: float = 3e9  # words of states in restricted BDDs: about as long
    first_look: float = 1.2e7  # arcs visited at any effort, which settle most networks whose failures are rare
    auto_share: float = 0.05  # of that work, which `auto` gives to certain bounds before it samples
    local_vertices: int = 6  # a target: branching is quick where targets lie this close together,
    local_q: float = 0.06  # and the parts between them fail this seldom
    restricted_effort: float = 0.05  # below this, `auto` goes straight to sampling unless branching is quick


PARAMS = MethodChoiceParams()


REMEDIES = {
    "auto": "Raise evaluation.tolerance to accept it, or evaluation.memory to give the exact method more room.",
    "bounds": "The method auto may get closer.",
    "sampled": "The method auto may get closer.",
    "truncated": "Raise evaluation.max_failures, or use the method auto.",
}


def bound(system: System, p: Floats, q: Floats, request: Request) -> Estimate:
    """For a service without limits on its routes: an interval by the method in its settings.

    For `auto` that is the best that is left once exact figures are not.
    """
    settings, importance, seed, effort, mapper = request
    graph = rooted_graph(system, p > 0)
    limits = settings.tolerance, settings.confidence, settings.memory
    query = Query(graph, p[graph.variables], q[graph.variables], *limits, importance, seed, effort, mapper)
    if (found := _settled(query, system, q)) is None:
        if settings.method == "truncated":
            found = truncated_bounds(query, settings.max_failures)
        elif settings.method == "sampled":
            found = monte_carlo_estimate(query)
        else:
            found = (_certain if settings.method == "bounds" else _best)(query, system, p, q)
    if settings.method == "auto" and found.unreliability.spread > 0:
        found = replace(found, description=f"{found.description}, as exact figures would take too much work or memory")
    estimate = _estimate(query, found, _importance(query, found, system, p, q))
    if found.unreliability.spread <= settings.tolerance:
        return estimate
    warning = (
        f"The unreliability is not known to the tolerance of {100 * settings.tolerance:.3g}%: see its interval. "
        + REMEDIES[settings.method]
    )
    return replace(estimate, warnings=(warning,))


def _settled(query: Query, system: System, q: Floats) -> Estimate | None:
    """The answer for a service that never works, or never fails."""
    never = Interval.exact(0.0)
    always = Interval.exact(1.0)
    nothing = np.zeros((3, len(query.q)))
    if not query.graph.serves():
        return Estimate(never, always, "exact", "no route serves every terminal", nothing)
    if (query.q.all() and query.graph.targets.any()) or not rooted_graph(system, q == 0).serves():
        return None
    if query.importance and len(query.q):
        nothing = branching_bounds(query, PARAMS.first_look).importance * (query.q == 0)
    return Estimate(always, never, "exact", "parts that never fail serve every terminal", nothing)


def _certain(query: Query, system: System, p: Floats, q: Floats) -> Estimate:
    found = _first_look(query)
    if not query.is_met(found):
        found = restricted_bdd_bounds(query, system, p, q, PARAMS.restricted_work * query.effort, found, hopeful=True)
    if not query.is_met(found) and PARAMS.branching_work * query.effort > PARAMS.first_look:
        latest = branching_bounds(query, PARAMS.branching_work * query.effort)
        found = intersection(latest, found, min(latest, found, key=lambda each: each.unreliability.spread).description)
    return found


def _best(query: Query, system: System, p: Floats, q: Floats) -> Estimate:
    """Certain bounds where they come cheaply; else sampling, narrowed by them."""
    hurried = query.effort < PARAMS.restricted_effort
    if hurried and not _is_local(query):
        return monte_carlo_estimate(query)
    found = _first_look(query)
    if not query.is_met(found) and not hurried:
        work = PARAMS.restricted_work * query.effort * PARAMS.auto_share
        found = restricted_bdd_bounds(query, system, p, q, work, found, hopeful=False)
    if query.is_met(found) or (hurried and found.unreliability.spread <= query.tolerance):
        return found
    return intersection(monte_carlo_estimate(query), found)


def _first_look(query: Query) -> Estimate:
    share = query.effort * PARAMS.auto_share * _is_local(query)
    return branching_bounds(query, PARAMS.first_look + PARAMS.branching_work * share)


def _is_local(query: Query) -> bool:
    return bool(
        len(query.graph.targets) <= PARAMS.local_vertices * query.graph.targets.sum()
        and query.q.mean() < PARAMS.local_q
    )


def _importance(query: Query, found: Estimate, system: System, p: Floats, q: Floats) -> Floats | None:
    """By the system's variables. One that is always down is in no graph: mending it can gain at most Q."""
    if not query.importance:
        return None
    importance = np.zeros((3, system.variable_count))
    importance[:, query.graph.variables] = found.importance
    if (lost := system.fallible & (p == 0)).any():
        rough = rough_importance(system, p, q, query.seed)[lost]
        importance[:, lost] = Interval.probability(
            np.zeros(len(rough)), np.full(len(rough), found.unreliability.high), rough
        )
    return importance


def _estimate(query: Query, found: Estimate, importance: Floats | None) -> Estimate:
    unreliability = found.unreliability
    reliability = found.reliability
    settled = unreliability.low == unreliability.high and (importance is None or np.array_equal(*importance[1:]))
    if unreliability.low < unreliability.high:
        reliability = unreliability.complement().narrowed(reliability)
    method: Certainty = "sampled" if found.method == "sampled" else "exact" if settled else "bounded"
    confidence = query.confidence if method == "sampled" else None
    return Estimate(reliability.plain(), unreliability.plain(), method, found.description, importance, confidence)
