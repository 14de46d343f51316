"""Path reachability with distance-constrained detours (after Sasabe, Otani, Hara and Kasahara).

A traveller follows the base path up to its first step that has failed. From there any working route counts
whose length, with that already travelled, is within the limit; what was passed is known to be up. So the
reachability is a sum of limited-route reliabilities, and one sweep back from the target yields them all.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from evaluators.case import Case
from evaluators.estimate import Figure
from evaluators.exact.diagram import Diagram
from evaluators.model import Model
from evaluators.reliability import assess
from evaluators.routes.base_paths import Path, Roads
from evaluators.routes.bounds import bound_limited
from evaluators.routes.limited import Reach, can_bind, without_limits
from evaluators.routes.network import LEEWAY, deciders
from evaluators.system import RouteLimit, System, TooWide
from evaluators.timing.measures import over_services
from problems.arrays import Floats, Mask
from problems.model import Service
from problems.settings import Detour

_SIZE = 1_000_000  # of the diagrams at effort 1
_SHARED_SIZE = 50_000  # of those on all candidates, which serve every design of a search


class Setback(NamedTuple):
    """One way in which the base path fails first."""

    chance: float
    node: int  # where the traveller stands
    travelled: float
    p: Floats  # given all that is then known
    q: Floats


def detour_reachability(case: Case, *, effort: float = 1.0) -> Figure:
    """Of `detour.path`; else of the best base path to each service's worst target."""
    detour, roads = detour_of(case), Roads(case.model, case.design)

    def best(source: int, target: int, paths: set[Path]) -> Figure:
        journey = Journey(case, source, target, detour.max_length, effort)
        figures = [journey.reachability(path, detour.max_length, 1 / len(paths)) for path in sorted(paths)]
        return best_of(figures)

    if detour.path is not None:
        return best(detour.path[0], detour.path[-1], {given_path(case, roads)})
    by_service = []
    for source, *targets in (service.terminals for service in case.problem.services):
        by_target = [best(source, target, set(roads.base_paths(source, target).values())) for target in targets]
        by_service.append(worst_of(by_target))
    return over_services(case.problem, by_service)


def best_of(figures: list[Figure]) -> Figure:
    return Figure(*map(max, zip(Figure.exact(0.0), *figures, strict=True)))


def worst_of(figures: list[Figure]) -> Figure:
    return Figure(*map(min, zip(Figure.exact(1.0), *figures, strict=True)))


def detour_of(case: Case) -> Detour:
    if case.problem.detour is None:
        raise case.model.lacks("detour", "Detours need a limit on the whole way. Add `detour: {max_length: 1500}`.")
    return case.problem.detour


def given_path(case: Case, roads: Roads) -> Path:
    nodes = detour_of(case).path or ()
    if (path := roads.along(nodes)) is None:
        names = ", ".join(case.problem.nodes.ids[node] for node in nodes)
        raise case.model.lacks("detour.path", f"No links lead along {names}. List nodes that are linked in turn.")
    return path


class Journey:
    """From a source to a target in one design, for any base path and any limit up to `max_length`."""

    def __init__(self, case: Case, source: int, target: int, max_length: float, effort: float) -> None:
        self._case, self._effort, self._settings = case, effort, case.problem.evaluation
        self.system = case.model.system(Service("", (source, target), max_length=max_length), case.design > 0)
        self._ways = self._exact_ways(source, target, max_length)

    def reachability(self, path: Path, limit: float, share: float = 1.0) -> Figure:
        """`share` is the part of the effort that it may take."""
        total, length = np.zeros(3), float(self._case.problem.links.length[list(path.links)].sum())
        for condition in self._case.model.conditions:
            setbacks, unhindered = self._setbacks(path, *condition.of(self._case.design))
            total += condition.share * unhindered * (length <= limit * LEEWAY)
            chances = sum(setback.chance for setback in setbacks)
            for setback in setbacks:
                part = share * condition.share * setback.chance / chances
                total += condition.share * setback.chance * np.array(self._onward(setback, limit, part))
        return Figure(*np.minimum(total, 1.0).tolist())

    def path_reliability(self, path: Path) -> float:
        conditions = self._case.model.conditions
        return sum(each.share * self._setbacks(path, *each.of(self._case.design))[1] for each in conditions)

    def ceiling(self, limit: float, share: float = 1.0) -> Figure:
        """The probability that any route within the limit works, which no base path exceeds."""
        source, total = int(self.system.terminals[0]), np.zeros(3)
        for condition in self._case.model.conditions:
            start = Setback(1.0, source, 0.0, *condition.of(self._case.design))
            total += condition.share * np.array(self._onward(start, limit, share * condition.share))
        return Figure(*np.minimum(total, 1.0).tolist())

    def _setbacks(self, path: Path, p: Floats, q: Floats) -> tuple[list[Setback], float]:
        """Also the chance that there is none."""
        setbacks, chance = [], 1.0
        for part, node, travelled in self._steps(path):
            for variable in deciders(self.system, part) if self.system.present[part] else [part]:
                up, down = (p[variable], q[variable]) if self.system.present[variable] else (0.0, 1.0)
                if chance * down > 0:
                    setbacks.append(Setback(chance * down, node, travelled, p.copy(), q.copy()))
                    setbacks[-1].p[variable], setbacks[-1].q[variable] = 0.0, 1.0
                chance *= float(up)
                p[variable], q[variable] = 1.0, 0.0
        return setbacks, chance

    def _steps(self, path: Path) -> Iterator[tuple[int, int, float]]:
        """The path's parts in turn, each with the node from which it is tried, and the length up to there."""
        first_node, travelled = self.system.link_count, 0.0
        yield first_node + path.nodes[0], path.nodes[0], travelled
        for link, tail, head in zip(path.links, path.nodes, path.nodes[1:], strict=False):
            yield link, tail, travelled
            yield first_node + head, tail, travelled
            travelled += float(self._case.problem.links.length[link])

    def _onward(self, setback: Setback, limit: float, share: float) -> Figure:
        left = limit * LEEWAY - setback.travelled
        if left < 0 or not self.system.present[self.system.link_count + setback.node]:
            return Figure.exact(0.0)
        if self._ways is not None:
            return Figure.exact(self._ways.diagram(setback.node, left).probabilities(setback.p, setback.q)[0])
        system = replace(
            self.system,
            terminals=np.array([setback.node, self.system.terminals[1]]),
            limits=(RouteLimit(self.system.limits[0].weights, left / LEEWAY),),
        )
        # A sum of certain intervals is certain, so none is sampled.
        settings = self._settings if self._settings.method == "exact" else replace(self._settings, method="bounds")
        estimator, system = (bound_limited, system) if can_bind(system) else (assess, without_limits(system))
        effort, seed = self._effort * share, self._case.seed
        return estimator(system, setback.p, setback.q, settings, seed=seed, effort=effort).reliability

    def _exact_ways(self, source: int, target: int, max_length: float) -> _Ways | None:
        if self._settings.method not in ("auto", "exact"):
            return None
        if self._effort < 1 and (shared := _on_all_candidates(self._case.model, source, target, max_length)):
            return shared
        try:
            exact = self._settings.method == "exact"
            return _Ways(self.system, self._settings.memory, None if exact else int(_SIZE * self._effort**1.5))
        except TooWide:
            if exact and can_bind(self.system):
                raise
            return None


class _Ways:
    """For each node and length, the diagram of the ways from there to the target."""

    def __init__(self, system: System, memory: int, max_size: int | None) -> None:
        backwards = replace(system, tails=system.heads, heads=system.tails, terminals=system.terminals[::-1].copy())
        self._reach = Reach(backwards, memory, max_size)
        self._of_function = lru_cache(maxsize=256)(self._reach.functions.diagram)

    def diagram(self, node: int, length: float) -> Diagram:
        return self._of_function(self._reach.within(node, length))


@lru_cache(maxsize=64)
def _on_all_candidates(model: Model, source: int, target: int, max_length: float) -> _Ways | None:
    problem = model.problem
    everything: Mask = np.ones(problem.part_count, dtype=bool)
    system = model.system(Service("", (source, target), max_length=max_length), everything, problem.parts.optional)
    try:
        return _Ways(system, problem.evaluation.memory, _SHARED_SIZE)
    except TooWide:
        return None
