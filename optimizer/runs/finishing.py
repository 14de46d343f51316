"""From a search's archive to its final front: thinned, scored again with fresh random numbers, and described."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from evaluators.core.clock import compiling, working_time
from evaluators.metrics.scoring import Scores
from evaluators.metrics.table import METRICS
from optimizer.core.archive import front_of, thinned
from optimizer.runs.details import DesignDetail, DetailTask
from optimizer.search.context import SEARCH_EFFORT, ScenarioContext
from optimizer.search.state import SearchState
from optimizer.search.workers import ShouldStop, Workers


@dataclass(frozen=True)
class FinishingParams:
    """The work on a final front. An effort is a share of a full evaluation's work."""

    untimed_effort: float = 0.03  # for each inexact design where no time limit sets it; a front has many
    time_share: float = 0.7  # of the time left, for tightening, whose duration is only extrapolated
    chunk: int = 16  # exact designs a task, since one alone is too quick to be worth a task
    grace: tuple[float, float] = (0.5, 0.04)  # past the limit, in seconds or as a share, to describe exact designs
    timed_designs: int = 6  # spread over a front, to tell how long all will take
    analysis: tuple[float, float] = (1.0, 0.15)  # kept for the analyses: seconds, and at most this share
    timed_inexact: int = 2  # fewer, as each is dear
    retiming: float = 3  # the growth of a front after which it is timed again
    longest_timing: float = 1.0  # seconds
    saving_seconds: float = 5e-5  # for each part and service of a problem, to write its folder and report
    saving_seconds_each: float = 1e-6  # the same for each design
    usual_overhead: float = 1.1  # seconds of starting up, loading kernels and saving, which a limit does not count
    longest_loading: float = 1.2  # of kernels; what takes longer is compilation
    near_target: int = 4  # designs on each side of the target, whose intervals may straddle it


PARAMS = FinishingParams()


class FinishingTimer:
    """Predicts what a search must leave of its time limit: to describe its front, and for the rest of the command."""

    def __init__(self, context: ScenarioContext, workers: Workers, starting_seconds: float, saves: bool) -> None:
        self._context = context
        self._workers = workers
        self._starting_seconds = starting_seconds
        self._loaded_before = compiling.seconds()
        self._saves = saves
        self._timed_at = 0  # the size of the front
        self._seconds_each = 0.0

    def describing(self, front: Scores) -> float:
        """With the analyses of the recommended design, where the goals call for some."""
        problem = self._context.problem
        most, share = PARAMS.analysis
        is_analysed = problem.disaster or any(METRICS[name].analysis for name in self._context.goals.asked)
        return self._details(front) + bool(is_analysed) * min(most, share * (problem.search.time or math.inf))

    def _details(self, front: Scores) -> float:
        """From a few of its designs."""
        if _is_quick(self._context) or len(front) < (2 if self._context.goals.slow else PARAMS.chunk):
            return 0.0
        front = thinned(front, self._context.goals)
        if len(front) > PARAMS.retiming * self._timed_at:
            count = PARAMS.timed_designs if front.exact else PARAMS.timed_inexact
            rows = ((np.arange(count) + 0.5) * len(front) / count).astype(int)  # the ends are not typical
            halves = rows[::2], rows[1::2]
            tasks = [partial(_seconds_to_describe, detail_task(self._context, front[half])) for half in halves]
            seconds = sum(self._workers.run(self._context.problem.scenario, tasks, math.inf))
            self._seconds_each = seconds / len(rows) / min(self._workers.count, len(tasks))
            self._timed_at = len(front)
        return self._seconds_each * len(front)

    def outside(self, front: Scores) -> float:
        """For starting up and for saving, as far as a large problem makes them longer than usual."""
        problem = self._context.problem
        size = problem.part_count + len(problem.services)
        saving = self._saves * size * (PARAMS.saving_seconds + PARAMS.saving_seconds_each * len(front))
        loading = min(compiling.seconds() - self._loaded_before, PARAMS.longest_loading)
        return max(self._starting_seconds + loading + saving - PARAMS.usual_overhead, 0.0)


def _is_quick(context: ScenarioContext) -> bool:
    """Whether even a long front is described in a moment."""
    return len(context.problem.services) == 1 and not context.scores_singly


def detail_task(context: ScenarioContext, scores: Scores, effort: float = SEARCH_EFFORT) -> DetailTask:
    """With random numbers that the search has not seen."""
    kept = scores if context.goals.slow and scores.exact else None
    return DetailTask(scores.designs, effort, context.problem.search.seed + 1, kept)


def _seconds_to_describe(task: DetailTask, context: ScenarioContext, stop: ShouldStop) -> float:
    """Timed on the worker, since the task first waits for the search's."""
    start = working_time()
    task(context, lambda: stop() or working_time() > start + PARAMS.longest_timing)
    return working_time() - start


def finish(context: ScenarioContext, state: SearchState, workers: Workers, seconds: float) -> list[DesignDetail]:
    """Within about `seconds`. Designs are taken spread over the front, in case the time runs out."""
    deadline = workers.now() + seconds
    front = thinned(state.front, context.goals)
    if not front.exact:
        front = Scores.join(front, _near_target(context, state))
    details = _undescribed(front)

    def describe(rows: Sequence[int], effort: float, chunk: int, left: float, tightens: bool = False) -> None:
        pieces = [np.array(rows[first : first + chunk]) for first in range(0, len(rows), chunk)]
        tasks = [replace(detail_task(context, front[each], effort), with_importance=not tightens) for each in pieces]
        for piece, described in zip(pieces, workers.run(context.problem.scenario, tasks, left), strict=True):
            for row, detail in zip(piece, described, strict=False):
                old = details[row]
                details[row] = replace(detail, importance=old.importance, weakest=old.weakest) if tightens else detail

    spread = sorted(range(len(front)), key=lambda row: f"{row:032b}"[::-1])
    inexact = [row for row in spread if not details[row].scores.exact]
    exact = [row for row in spread if details[row].scores.exact]
    grace = max(PARAMS.grace[0], PARAMS.grace[1] * state.seconds)
    if _is_quick(context) or (state.enumerated and not context.goals.slow):
        describe(sorted(exact), SEARCH_EFFORT, PARAMS.chunk, math.inf)
    else:
        describe(exact, SEARCH_EFFORT, PARAMS.chunk // 4, max(seconds, 0) + grace)
    before = workers.now()
    describe(inexact, PARAMS.untimed_effort if seconds == math.inf else SEARCH_EFFORT, 1, deadline + grace / 2 - before)
    if inexact and seconds < math.inf:
        left = deadline - workers.now()
        if (factor := PARAMS.time_share * left / max(workers.now() - before, 1e-3)) > 2:
            loose = [row for row in inexact if details[row].scores.loose(context.problem.evaluation.tolerance)[0]]
            describe(loose, min(SEARCH_EFFORT * factor, 1.0), 1, left, tightens=True)
    return _refiltered(context, details) if inexact else details


def finish_after_interrupt(context: ScenarioContext, state: SearchState, seconds: float) -> list[DesignDetail]:
    """After an interrupt: the figures at hand, and whatever can be described in the time."""
    front = thinned(state.front, context.goals) if len(state.front) > 1 else state.front
    details = _undescribed(front)
    late = threading.Event()

    def describe() -> None:
        for first in range(0, len(front) if front.exact else 0, PARAMS.chunk):
            described = DetailTask(front.designs[first : first + PARAMS.chunk], SEARCH_EFFORT, 1)(context, late.is_set)
            details[first : first + len(described)] = described

    # In a thread that can be left behind, as a kernel or its compilation cannot be stopped.
    thread = threading.Thread(target=describe, daemon=True)
    thread.start()
    thread.join(seconds)
    late.set()
    return list(details)


def _undescribed(front: Scores) -> list[DesignDetail]:
    return [DesignDetail(front[row : row + 1]) for row in range(len(front))]


def _near_target(context: ScenarioContext, state: SearchState) -> Scores:
    """Designs either side of the cheapest feasible one: tighter figures may move the border between them."""
    if context.goals.target == 1:
        return state.relaxed_front[:0]
    cost = context.goals.pessimistic
    border = int(np.searchsorted(cost(state.relaxed_front, "cost"), cost(state.front, "cost")[0]))
    return state.relaxed_front[max(border - PARAMS.near_target, 0) : border + PARAMS.near_target]


def _refiltered(context: ScenarioContext, details: list[DesignDetail]) -> list[DesignDetail]:
    by_design = {detail.scores.designs.tobytes(): detail for detail in details}
    scores = Scores.join(*(detail.scores for detail in by_design.values()))
    return [by_design[design.tobytes()] for design in thinned(front_of(scores, context.goals), context.goals).designs]
