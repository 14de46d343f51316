"""Path reachability with distance-constrained detours (after Sasabe, Otani, Hara and Kasahara).

A traveller follows the base path up to its first step that has failed. From there any working route counts
whose length, with that already travelled, is within the limit; what was passed is known to be up.
"""

from __future__ import annotations

from evaluators.case import Case
from evaluators.estimate import Figure
from evaluators.routes.base_paths import Path, Roads
from evaluators.routes.journey import Journey
from evaluators.services import over_services
from problems.settings import Detour

_THOROUGH = 0.05  # below this effort, bounds are taken for one base path only

Ends = tuple[int, int]


def detour_reachability(case: Case, *, effort: float = 1.0) -> Figure:
    """Of `detour.path`; else of the best base path to each service's worst target."""
    detour, roads = detour_of(case), Roads(case.model, case.design)
    if detour.path is None:
        return over_services(case.problem, [worst_of(each) for each in reachabilities(case, roads, effort)])
    journey = Journey(case, detour.path[0], detour.path[-1], detour.max_length, effort)
    return journey.reachability(given_path(case, roads), detour.max_length)


def reachabilities(case: Case, roads: Roads, effort: float) -> list[dict[Ends, Figure]]:
    """By service, that of the best base path from its source to each target."""
    limit, terminals = detour_of(case).max_length, [service.terminals for service in case.problem.services]
    services = [[(source, target) for target in targets or [source]] for source, *targets in terminals]
    figures = dict.fromkeys((ends for service in services for ends in service), Figure.exact(0.0))
    for ends in figures:
        if paths := sorted(set(roads.base_paths(*ends).values())):
            journey = Journey(case, *ends, limit, effort / len(figures))
            if journey.is_exact or effort >= _THOROUGH:
                figures[ends] = best_of([journey.reachability(path, limit, 1 / len(paths)) for path in paths])
            else:  # one path's figure is a lower bound on the best
                path = max(paths, key=lambda path: (journey.length(path) <= limit, journey.path_reliability(path)))
                figures[ends] = journey.reachability(path, limit)._replace(high=1.0)
    return [{ends: figures[ends] for ends in service} for service in services]


def best_of(figures: list[Figure]) -> Figure:
    return Figure(*map(max, zip(Figure.exact(0.0), *figures, strict=True)))


def worst_of(figures: dict[Ends, Figure]) -> Figure:
    return Figure(*map(min, zip(*figures.values(), strict=True)))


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
