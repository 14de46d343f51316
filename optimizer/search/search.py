"""The search of one scenario: plan a round, hand it to the workers, merge the results that are due."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Protocol

from evaluators.metrics.scoring import Scores
from optimizer.search.context import ScenarioContext
from optimizer.search.pipeline import Pipeline
from optimizer.search.planning import Methods, Planner
from optimizer.search.schedule import TaskGroup
from optimizer.search.state import SearchState, merged, with_progress
from optimizer.search.tasks import TaskResult
from optimizer.search.workers import Workers
from reports.core.records import Stop as StopReason


@dataclass(frozen=True)
class StoppingParams:
    """When a search ends, beside the user's budget."""

    default_seconds: float = 60.0  # without a budget: about as long as one waits at a terminal
    first_seconds: float = 3.0  # that slow metrics of the first designs get under any limit
    overrun: float = 0.05  # of a budget of evaluations, at most
    patience: float = 4.0  # nominal seconds without an advance, at the least; early fronts move in bursts
    rescoring_share: float = 0.05  # of the time, kept to score an inexact front again with fresh random numbers
    tightening_share: float = 0.25  # or, if its intervals are too wide, to tighten them too
    describing_share: float = 0.4  # at most, kept to describe the designs of a front
    outside_share: float = 0.5  # at most, given up to a long start-up and to saving
    phases_share: float = 0.35  # of the budget, where there are phases: they start from the front, which needs more


PARAMS = StoppingParams()


class FinishingTimes(Protocol):
    """The seconds that a search must leave, for a front."""

    def describing(self, front: Scores) -> float:
        """To score and describe its designs."""

    def outside(self, front: Scores) -> float:
        """For the command's start-up and its report."""


class ScenarioSearch:
    """A memetic algorithm: pymoo picks and varies designs, and large neighbourhood search improves each offspring.

    `Planner` says what a round holds, and when each result is due: rounds overlap, so the workers do not wait for this
    loop. A small design space is enumerated instead, and its front is proven.
    """

    def __init__(
        self,
        context: ScenarioContext,
        workers: Workers,
        methods: Methods,
        finishing: FinishingTimes,
    ) -> None:
        self.finishing = finishing
        self.context = context
        self.workers = workers
        self.methods = methods
        self._start = 0.0  # on the workers' clock, had the search never been interrupted
        settings = context.problem.search
        self.has_budget = settings.time is not None or settings.evaluations is not None
        share = 1 - PARAMS.phases_share * bool(context.problem.phases)
        self.evaluations = math.ceil(share * settings.evaluations) if settings.evaluations else math.inf
        self.seconds = share * (settings.time or (math.inf if self.has_budget else PARAMS.default_seconds))

    def run(self, state: SearchState, after_round: Callable[[SearchState], None]) -> tuple[SearchState, StopReason]:
        """The final state, and why it is final. A search can go on from any state that `after_round` is given."""
        self._start = self.workers.now() - state.seconds
        planner = Planner(self.context, self.methods, self.seconds, self.evaluations)
        with closing(Pipeline(self.workers, self.context.problem.scenario)) as pipeline:
            while not (reason := self._stop_reason(state, planner)):
                is_first = state.rounds == 0
                seconds = self._search_seconds(state)
                if is_first:  # so that there is a design to show
                    seconds = max(seconds, PARAMS.first_seconds) if self.context.goals.slow else math.inf
                deadline = self._start + seconds
                state = planner.next_round(state)
                pipeline.submit(state.in_flight, deadline - self.workers.now())
                results = pipeline.results(state.due)
                spent = state.evaluations + sum(result.evaluations for result in results)
                if spent >= self.evaluations and not (is_first or planner.enumerates):
                    state = self._up_to_budget(state, pipeline)
                    return state, self._stop_reason(state, planner) or "evaluations"
                state = self._merged(state, state.due, results)
                if state.seconds >= self._search_seconds(state) and state.in_flight:
                    pipeline.hurry()
                    state = self._drained(state, pipeline)
                after_round(state)
            if reason == "converged":
                state = self._drained(state, pipeline)
                return state, self._stop_reason(state, planner) or reason
        if state.evaluations == 0 and len(state.pending):
            state = merged(state, [TaskResult(self.context.score_in_part(state.pending[:2]))], self.context)
        return state, reason

    def _merged(self, state: SearchState, groups: Sequence[TaskGroup], results: list[TaskResult]) -> SearchState:
        state = merged(state.without(groups), results, self.context)
        return with_progress(replace(state, seconds=self.workers.now() - self._start), self.context)

    def _drained(self, state: SearchState, pipeline: Pipeline) -> SearchState:
        pipeline.submit(state.in_flight, self.seconds - state.seconds)  # which a resumed search has yet to do
        return self._merged(state, state.in_flight, pipeline.results(state.in_flight))

    def _up_to_budget(self, state: SearchState, pipeline: Pipeline) -> SearchState:
        """Takes results in the order of planning, due or not. A larger budget goes on from the round before instead."""
        taken: list[TaskResult] = []
        left = self.evaluations - state.evaluations
        for result in (result for group in state.in_flight for result in pipeline.results([group])):
            fits = result.evaluations <= left + PARAMS.overrun * self.evaluations
            taken.append(result if fits else TaskResult(self.context.no_scores, bounds=result.bounds))
            left -= taken[-1].evaluations
            if left <= 0:
                break
        return self._merged(state, state.in_flight, taken)

    def _stop_reason(self, state: SearchState, planner: Planner) -> StopReason | None:
        goals = self.context.goals
        if state.rounds == 0:
            return None
        if state.enumerated == planner.design_count:
            return "complete" if len(state.front) or not state.all_exact else "infeasible"
        least = max((bound.cost for bound in state.bounds if bound.unreliability >= goals.target), default=0.0)
        if len(state.front) == 0 and (least == math.inf or least > goals.ceiling("cost")):
            return "infeasible"
        if goals.objectives == ("cost",) and (goals.pessimistic(state.front, "cost") <= least * (1 + 1e-9)).any():
            return "complete"
        if state.seconds >= self._search_seconds(state):
            return "time"
        if state.evaluations >= self.evaluations:
            return "evaluations"
        stalled = state.work - state.advanced_at > max(PARAMS.patience, state.advanced_at)
        return "converged" if stalled and not self.has_budget and not planner.enumerates else None

    def available_seconds(self, state: SearchState) -> float:
        """For searching and finishing."""
        return self.seconds - min(self.finishing.outside(state.front), PARAMS.outside_share * self.seconds)

    def _search_seconds(self, state: SearchState) -> float:
        if self.seconds == math.inf:
            return self.seconds
        seconds = self.available_seconds(state)
        share = min(self.finishing.describing(state.front) / seconds, PARAMS.describing_share)
        if not state.front.exact:
            loose = state.front.loose(self.context.problem.evaluation.tolerance).any()
            share = max(share, PARAMS.tightening_share if loose else PARAMS.rescoring_share)
        return seconds * (1 - share)
