"""Decides when a search solves for cost bounds, and at which targets."""

from dataclasses import dataclass, replace

import numpy as np

from evaluators.metrics.scoring import Scores
from optimizer.core.archive import record_lows
from optimizer.search.context import ScenarioContext
from optimizer.search.state import SearchState
from optimizer.search.tasks import CostBoundTask


@dataclass(frozen=True)
class BoundPlanningParams:
    """How much work the cost bounds get. Seconds are nominal: they count steps."""

    bound_share: float = 0.3  # for cost bounds, of the work in generations: the front comes first
    idle_bound_share: float = 0.03  # while they prove nothing about a front
    full_bounds_from: float = 25.0  # of work; after the first solves the share grows up to here, as a young front moves
    brief_seconds: float = 5.0  # under a shorter limit, loading the solver and its first solves would take a fifth
    settled_work: float = 3.0  # so there they wait until the front has not advanced for this long
    single_bound_share: float = 2.0  # where one cheapest design is wanted, since a proof then ends the run
    bound_seconds: tuple[float, float] = (0.2, 3.0)  # a solve grows with the run, but a long one is merged late


PARAMS = BoundPlanningParams()


class BoundPlanner:
    """Gives a round's cost-bound tasks, under a time limit of so many `seconds`."""

    def __init__(self, context: ScenarioContext, seconds: float) -> None:
        self.context = context
        self.goals = context.goals
        self.seed = context.problem.search.seed
        self.is_brief = seconds < PARAMS.brief_seconds

    def tasks(self, state: SearchState, front: Scores) -> tuple[SearchState, list[CostBoundTask]]:
        """Two solves at a time, when they have had less than their share."""
        # Flooding seldom proves a design with routes.
        single = self.goals.objectives == ("cost",) and self.context.floods
        shortest, longest = PARAMS.bound_seconds
        work = float(np.clip(state.bound_work / 2, shortest, np.inf if single else longest))
        grown = min(state.work / PARAMS.full_bounds_from, 1.0) if state.bound_solves else 1.0
        share = PARAMS.single_bound_share if single else PARAMS.bound_share * grown
        if state.bound_solves and len(front) > 1 and not self._has_telling_bound(state, front):
            share = min(share, PARAMS.idle_bound_share)
        due = state.bound_work + work <= state.work * share
        if self.is_brief and not single and len(state.front):
            due = due and state.work - state.advanced_at >= PARAMS.settled_work
        if not (due and "cost" in self.goals.objectives):
            return state, []
        tasks = [self._cost_bound(front, state.bound_solves + turn, work) for turn in (0, 1)]
        if tasks[0].target == tasks[1].target:  # a second relaxed diagram would only repeat the first
            tasks[1] = replace(tasks[1], relaxed_diagram=False)
        return replace(state, bound_solves=state.bound_solves + 2, bound_work=state.bound_work + 2 * work), tasks

    def _has_telling_bound(self, state: SearchState, front: Scores) -> bool:
        """Whether any bound is above the cost of the cheapest design."""
        return bool(state.bounds) and state.bounds[-1].cost > self.goals.pessimistic(front, "cost")[0]

    def _cost_bound(self, front: Scores, turn: int, work: float) -> CostBoundTask:
        """The reliability target first, and every fourth turn; else designs spread by the golden ratio."""
        target = self.goals.target
        seed = (self.seed + turn) % 2**31
        if len(front) == 0:
            return CostBoundTask(target, None, work, seed)
        if len(front) == 1 or turn == 0 or (target < 1 and turn % 4 == 0):
            return CostBoundTask(target, front.designs[0], work, seed)
        unreliability = self.goals.pessimistic(front, "unreliability")
        steps = record_lows(unreliability)
        row = steps[int((0.25 + turn * (5**0.5 - 1) / 2) % 1 * len(steps))]
        return CostBoundTask(min(float(unreliability[row]) * (1 + 1e-9), 1.0), front.designs[row], work, seed)
