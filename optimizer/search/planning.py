"""Decides what each round of a search does. Nothing here depends on the clock or on the number of workers."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from evaluators.metrics.scoring import Scores
from evaluators.metrics.table import METRICS
from optimizer.core.archive import record_lows, thinned
from optimizer.evolution.operators import PARAMS as EVOLUTION
from optimizer.lns.local_archive import UNRELIABILITY
from optimizer.search.context import ScenarioContext
from optimizer.search.enumeration import design_count, designs_per_task
from optimizer.search.front_log import share_since
from optimizer.search.schedule import TaskGroup, Tasks, due_in, long_lag, staggered
from optimizer.search.state import SearchState
from optimizer.search.tasks import (
    BreedingTask,
    CapacityTask,
    CheapEndTask,
    CostBoundTask,
    EnumerationTask,
    LnsTask,
    RoutedTask,
    ScoringTask,
    TaskResult,
    WarmStartTask,
)
from optimizer.search.workers import Task
from problems.core.arrays import Design, Floats

Round = tuple[SearchState, list[TaskGroup]]
Search = CapacityTask | LnsTask | RoutedTask


@dataclass(frozen=True)
class PlanningParams:
    """How the work is shared among the methods. Seconds are nominal: they count steps."""

    # For each offspring. A young front gains most from many starts; long searches leave threads less Python to share.
    lns_seconds: tuple[float, float] = (0.005, 0.12)
    lns_share: float = 0.008  # of the work that the latest advances took: rare ones call for deeper searches
    advances: int = 32
    many_services_seconds: float = 0.02  # at the least, as setting up for them takes longer
    growth: float = 0.7  # a round's searches may take this many passes for each evaluation so far
    full_passes: int = 12  # a local search that is allowed fewer passes gets that share of the seconds
    round_seconds: float = 1.5  # longer searches are fewer to a round, since none sees what the others find
    fewest_searches: int = 4
    fewest_rounds: int = 12  # of such searches, within a budget of evaluations
    enumeration_tasks: int = 16  # a round
    pending_per_task: int = 4  # few, since one wide design can take long
    immigrants: int = 30  # from the front into the pool each generation, so that every part of it gets a turn
    fresh_share: float = 0.6  # of the searches start from the front, which is a round ahead of the offspring
    widest_gap: float = 0.2  # in the logarithm of Q; a wider one may well have no design in it
    starts_at_a_limit: int = 5  # the design at a target or a budget is the one that gets built
    cheap_end_share: float = 0.06  # of the work in generations, for the classical searches that lower the cost alone
    sparse_cheap_end_share: float = 0.01  # with few candidates a node, the LNS finds that end soon enough
    single_cheap_end_share: float = 1.0  # where that is all that is wanted, or nothing else has found a design
    cheap_end_seconds: tuple[float, float] = (0.1, 0.5)  # many short searches beat a few long ones
    first_cheap_end_seconds: float = 0.03  # for a front of a sparse network
    capacity_searches: int = 6  # a round, at most
    capacity_seconds: tuple[float, float] = (0.1, 2.0)  # each gathers its inequalities afresh, so later ones run longer
    capacity_share: float = 0.02  # of the work so far, for each
    routed_seconds: tuple[float, float] = (0.1, 2.0)  # of a search with routes; later ones cool more slowly
    routed_share: float = 0.04  # of the work so far, for each
    routed_searches: int = 4  # a round
    cheap_end_services: int = 100  # with more, and where reliability counts, its steps are dearer than the LNS's
    dense: float = 6.0  # candidates for each node; with more, everything built is dear to score and of no use
    bound_share: float = 0.3  # for cost bounds, of the work in generations: the front comes first
    idle_bound_share: float = 0.03  # while they prove nothing about a front
    full_bounds_from: float = 25.0  # of work; after the first solves the share grows up to here, as a young front moves
    brief_seconds: float = 5.0  # under a shorter limit, loading the solver and its first solves would take a fifth
    settled_work: float = 3.0  # so there they wait until the front has not advanced for this long
    single_bound_share: float = 2.0  # where one cheapest design is wanted, since a proof then ends the run
    bound_seconds: tuple[float, float] = (0.2, 3.0)  # a solve grows with the run, but a long one is merged late


PARAMS = PlanningParams()


@dataclass(frozen=True)
class Methods:
    """Benchmarks switch these off, to show what each adds."""

    enumeration: bool = True
    warm_starts: bool = True
    cost_bounds: bool = True
    local_search: bool = True


class Planner:
    """Gives the tasks of each round."""

    def __init__(self, context: ScenarioContext, methods: Methods, seconds: float, evaluations: float) -> None:
        self.context = context
        self.goals = context.goals
        self.methods = methods
        self.seed = context.problem.search.seed
        self.design_count = design_count(context.space)
        self._step = designs_per_task(context, seconds, evaluations if methods.enumeration else 1)
        self.enumerates = self._step > 0
        self._evaluations = evaluations
        self._is_brief = seconds < PARAMS.brief_seconds

    def next_round(self, state: SearchState) -> SearchState:
        """With one more round's tasks in flight."""
        state, groups = self._round(replace(state, rounds=state.rounds + 1))
        return replace(state, in_flight=(*state.in_flight, *groups))

    def _round(self, state: SearchState) -> Round:
        now = state.rounds
        if now == 1:
            return state, due_in(now, self._first_tasks())
        if self.enumerates:
            return state, self._enumeration(state)
        if self._floods and self.methods.warm_starts and not state.warm_started:
            starts = [WarmStartTask(greedy, (self.seed, greedy)) for greedy in (False, True)]
            return replace(state, warm_started=True), due_in(now, starts)
        state, scoring = self._scoring(state)
        if scoring and not state.generations:  # the first generation starts from all of these
            return state, staggered(now, 0, scoring) if len(state.pending) else due_in(now, scoring)
        front = thinned(state.front, self.goals)
        state, bounds = self._cost_bounds(state, front)
        state, cheap = self._cheap_end(state)
        capacities = self._capacities(state)
        searches = self._searches(state, front)
        if capacities and self.context.dimensioning.is_all:  # reliability, which they follow, is not asked for
            searches = searches[: PARAMS.fewest_searches]
        state, breeding = self._breeding(state, front)
        kinds: tuple[Tasks, ...] = (scoring, capacities, [breeding, *searches])
        short = [group for tasks in kinds for group in staggered(now, state.generations, tasks)]
        work = sum(task.work for task in (*capacities, *searches) if isinstance(task, Search)) or PARAMS.lns_seconds[0]
        return state, [*self._long(state, bounds, work), *self._long(state, cheap, work), *short]

    def _long(
        self, state: SearchState, tasks: list[CostBoundTask] | list[CheapEndTask], work: float
    ) -> list[TaskGroup]:
        """`work` is that of the round's searches."""
        if not tasks:
            return []
        is_awaited = self.goals.objectives == ("cost",) or len(state.front) == 0
        return due_in(state.rounds + long_lag(state.generations, tasks[0].work / work, is_awaited), tasks)

    def _first_tasks(self) -> list[Task[TaskResult]]:
        tasks: list[Task[TaskResult]] = [ScoringTask(design[None]) for design in self._extremes()]
        is_dense = self._is_dense
        if self.context.dimensioning.applies and not (self.enumerates or is_dense):
            tasks.append(ScoringTask(self.context.dimensioning.widest()[None]))
        if self.context.model.depends_on_design and self.methods.local_search and not self.enumerates:
            moves = self._evaluations / PARAMS.fewest_rounds
            nothing = self._extremes()[0]
            tasks.append(
                RoutedTask(nothing, self.context.no_scores, PARAMS.routed_seconds[0], moves, (self.seed, 0, 2))
            )
        if not self._seeks_cheap_end:
            return tasks
        is_brief = not (is_dense or self.goals.objectives == ("cost",))
        work = PARAMS.first_cheap_end_seconds if is_brief else PARAMS.cheap_end_seconds[0]
        return [*(tasks[:1] if is_dense else tasks), CheapEndTask(None, work, (self.seed, 0, 4))]

    @cached_property
    def _is_dense(self) -> bool:
        problem = self.context.problem
        return int(problem.parts.optional[: problem.link_count].sum()) > PARAMS.dense * problem.node_count

    @cached_property
    def _seeks_cheap_end(self) -> bool:
        pays = self._cost_alone or (self._floods and len(self.context.problem.services) <= PARAMS.cheap_end_services)
        return pays and self.methods.warm_starts and not self.enumerates and self.context.cheap_end.applies

    @property
    def _cost_alone(self) -> bool:
        return self.goals.objectives == ("cost",) and self.goals.target == 1 and not self.goals.has_service_targets

    @cached_property
    def _floods(self) -> bool:
        """Whether some service may take any route. The methods that know nothing of routes are for such."""
        return not all(service.is_routed for service in self.context.problem.services)

    def _cheap_end(self, state: SearchState) -> tuple[SearchState, list[CheapEndTask]]:
        """As many searches as its share of the work allows."""
        share = PARAMS.sparse_cheap_end_share
        is_far = self._is_dense and not self._is_brief  # a brief run is better spent on the rest of the front
        if is_far or self.goals.objectives == ("cost",) or self.context.lns.caps.counted:
            share = PARAMS.cheap_end_share
        if (
            self._cost_alone or len(state.front) == 0
        ) and not self.context.dimensioning.applies:  # it knows no capacity
            share = PARAMS.single_cheap_end_share
        work = float(np.clip(state.cheap_end_work / 2, *PARAMS.cheap_end_seconds))
        count = min(int((state.work * share - state.cheap_end_work) / work), PARAMS.fewest_searches)
        if count <= 0 or not self._seeks_cheap_end:
            return state, []
        incumbent = state.front.designs[0] if len(state.front) else None
        tasks = [CheapEndTask(incumbent, work, (self.seed, state.rounds, 4, turn)) for turn in range(count)]
        return replace(state, cheap_end_work=state.cheap_end_work + count * work), tasks

    def _capacities(self, state: SearchState) -> list[CapacityTask]:
        """For the cheapest design, for others of the front, and for those that the other methods left overloaded."""
        if not (self.methods.local_search and self.context.dimensioning.applies):
            return []
        rng = np.random.default_rng((self.seed, state.rounds, 5))
        front = state.front.designs if len(state.front) else self.context.dimensioning.widest()[None]
        concerned = [METRICS[limit.metric].analysis == "capacity" for limit in self.goals.limits]
        overloaded = state.pool.designs[self.goals.violations(state.pool)[:, [*concerned, False]].any(axis=1)]
        count = PARAMS.capacity_searches
        others = count // 2 if any(METRICS[name].analysis == "capacity" for name in self.goals.objectives) else 1
        starts = [front[0], *rng.permutation(front)[:others], *rng.permutation(overloaded)][:count]
        work = float(np.clip(state.work * PARAMS.capacity_share, *PARAMS.capacity_seconds))
        return [CapacityTask(start, work, (self.seed, state.rounds, 5, turn)) for turn, start in enumerate(starts)]

    def _extremes(self) -> Design:
        """Nothing, which repair turns into a cheap design, and everything in its most reliable option."""
        highest = self.context.space.highest
        q = sum(condition.share * condition.q[: len(highest), 1:] for condition in self.context.model.conditions)
        return np.array([0 * highest, np.minimum(1 + np.argmin(q, axis=1), highest)], dtype=np.uint8)

    def _enumeration(self, state: SearchState) -> list[TaskGroup]:
        ends = [task.end for group in state.in_flight for task in group.tasks if isinstance(task, EnumerationTask)]
        first = max([state.enumerated, *ends])
        end = min(self.design_count, first + PARAMS.enumeration_tasks * self._step)
        tasks = [EnumerationTask(at, min(at + self._step, end)) for at in range(first, end, self._step)]
        return staggered(state.rounds, state.rounds, tasks)

    def _scoring(self, state: SearchState) -> tuple[SearchState, Tasks]:
        if len(state.pending) == 0:
            return state, []
        count = PARAMS.pending_per_task * min(EVOLUTION.offspring, 2 + state.evaluations // 8)
        designs, rest = np.split(state.pending, [count])
        chunks = np.array_split(designs, min(EVOLUTION.offspring, len(designs)))
        return replace(state, pending=rest), [ScoringTask(chunk) for chunk in chunks]

    def _breeding(self, state: SearchState, front: Scores) -> tuple[SearchState, BreedingTask]:
        """The task takes the pool along, and its survivors come back to join the designs found meanwhile."""
        seed = (self.seed, state.rounds)
        best = front if len(front) or len(state.pool) else state.infeasible
        immigrants = best[np.random.default_rng(seed).permutation(len(best))[: PARAMS.immigrants]]
        task = BreedingTask(Scores.join(immigrants, state.pool), (*seed, 1))
        return replace(state, pool=self.context.no_scores, generations=state.generations + 1), task

    def _starts(self, state: SearchState, front: Scores) -> Design:
        """The designs at limits, then offspring mixed with designs of the front."""
        rng = np.random.default_rng((self.seed, state.rounds, 6))
        best = front if len(front) else state.infeasible
        starts = best.designs[rng.choice(len(best), EVOLUTION.offspring, p=self._start_chances(best))]
        if state.offspring is not None:
            is_fresh = rng.random(len(starts)) < PARAMS.fresh_share * self.methods.local_search
            starts = np.where(is_fresh[:, None], starts, np.resize(state.offspring, starts.shape))
        return np.concatenate([self._at_limits(front), starts])[: EVOLUTION.offspring]

    def _start_chances(self, front: Scores) -> Floats | None:
        """Even; but of an estimated front few designs can be scored, so there by the gaps beside each."""
        if front.exact or len(front) < 3:
            return None
        levels = np.log(self.context.lns.points(front)[:, UNRELIABILITY])
        gaps = np.abs(np.diff(levels, prepend=levels[0], append=levels[-1])).clip(1e-9, PARAMS.widest_gap) ** 2
        return (gaps[:-1] + gaps[1:]) / (gaps[:-1] + gaps[1:]).sum()

    def _searches(self, state: SearchState, front: Scores) -> Tasks:
        context = self.context
        seed = (self.seed, state.rounds)
        offspring = self._starts(state, front)
        if not self.methods.local_search:
            return [ScoringTask(design[None]) for design in offspring]
        if context.model.depends_on_design:
            return self._routed(state, front, offspring)
        # Searches lengthen as the run goes on: the first fronts come early, and a small budget is finely divided.
        passes = max(2, int(PARAMS.growth * state.evaluations / EVOLUTION.offspring))
        lately = state.work * share_since(state.front_log, PARAMS.advances, state.evaluations)
        usual = float(np.clip(lately * PARAMS.lns_share, *PARAMS.lns_seconds))
        work = usual * min(passes / PARAMS.full_passes, 1.0)
        if self._least_seconds:
            work = max(usual, PARAMS.many_services_seconds, self._least_seconds)
            count = max(int(PARAMS.round_seconds / work), PARAMS.fewest_searches)
            if count < len(offspring):  # the designs at limits come first, and must not take every place
                offspring = np.concatenate([offspring[:1], offspring[1 - count :]])
            passes = max(passes, int(min(self._evaluations / (PARAMS.fewest_rounds * len(offspring)), 1e9)))
        known = context.lns.points(state.relaxed_front)
        return [LnsTask(design, known, work, passes, (*seed, 2, row)) for row, design in enumerate(offspring)]

    def _routed(self, state: SearchState, front: Scores, offspring: Design) -> list[Task[TaskResult]]:
        """From a design of the front, from offspring, and from nothing."""
        seed = (self.seed, state.rounds, 2)
        best = np.random.default_rng(seed).permutation(front.designs if len(front) else state.infeasible.designs[:1])
        count = PARAMS.routed_searches
        starts = [*best[: count // 2], 0 * offspring[0], *offspring[::-1]][:count]
        share = PARAMS.routed_share / (1 if self.goals.objectives == ("cost",) else count)  # a front needs many goals
        work = float(np.clip(state.work * share, *PARAMS.routed_seconds))
        moves = self._evaluations / (PARAMS.fewest_rounds * count)
        tasks: list[Task[TaskResult]] = [
            RoutedTask(start, front, work, moves, (*seed, row)) for row, start in enumerate(starts)
        ]
        if self._floods:
            known = self.context.lns.points(state.relaxed_front)
            tasks.append(LnsTask(starts[0], known, work, 1, (*seed, count)))
        return tasks

    @cached_property
    def _least_seconds(self) -> float:
        """Of one local search, which many services make longer."""
        return self.context.least_search_seconds(self.context.repair(self._extremes()[:1])[0])

    def _at_limits(self, front: Scores) -> Design:
        """The cheapest design on target and the best within budget, a few times over."""
        rows = [0] * (self.goals.ceiling(self.context.lns.primary) < 1)
        if len(front) > 1 and self.goals.ceiling("cost") < np.inf:
            rows.append(int(np.argmin(self.goals.losses(front, (self.context.lns.primary,)))))
        return front.designs[rows * PARAMS.starts_at_a_limit if len(front) > 1 else []]

    def _cost_bounds(self, state: SearchState, front: Scores) -> tuple[SearchState, list[CostBoundTask]]:
        """Two solves at a time, when they have had less than their share."""
        single = self.goals.objectives == ("cost",) and self._floods  # flooding seldom proves a design with routes
        shortest, longest = PARAMS.bound_seconds
        work = float(np.clip(state.bound_work / 2, shortest, np.inf if single else longest))
        grown = min(state.work / PARAMS.full_bounds_from, 1.0) if state.bound_solves else 1.0
        share = PARAMS.single_bound_share if single else PARAMS.bound_share * grown
        if state.bound_solves and len(front) > 1 and not self._has_telling_bound(state, front):
            share = min(share, PARAMS.idle_bound_share)
        due = state.bound_work + work <= state.work * share
        if self._is_brief and not single and len(state.front):
            due = due and state.work - state.advanced_at >= PARAMS.settled_work
        if not (due and self.methods.cost_bounds and "cost" in self.goals.objectives):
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
