"""Greedy trimming and growing by importance over cost, and Egeland's order of sites."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from evaluators.batch import VALUE, Batch
from evaluators.bounded.guide import rough_importance
from evaluators.exact.compiler import compile_system
from evaluators.sites import greedy_order, sites_of
from evaluators.split_network import carrying
from evaluators.survival import Failures
from evaluators.system import Structure, TooWide
from optimizer.starts.menu import Menu
from optimizer.starts.routes import tree
from problems.arrays import Design, Floats, Ints

STEPS = 70  # of each walk, where gradients are exact
ROUGH_STEPS = 30
LARGEST = 500_000  # diagram nodes, over all services and environments
SITE_WORK = 3e8  # diagram nodes visited
GHOST = 0.02  # the p of an unbuilt part while growing, so that a route that lacks several parts shows


class Greedy:
    def __init__(self, menu: Menu, seed: int) -> None:
        model, problem = menu.model, menu.problem
        self.menu, self.model, self.problem, self.seed = menu, model, problem, seed
        self.full = menu.design(menu.usable, menu.soundest)
        switched = problem.parts.optional & (menu.parts >= problem.link_count)
        self.systems = [model.system(service, self.full > 0, switched) for service in problem.services]
        self.failures = [Failures(model, service) for service in problem.services]
        self.structures = self._compile()
        self.steps = STEPS if self.structures else max(4, ROUGH_STEPS // len(self.systems))

    def trimmed(self) -> Iterator[Design]:
        """From everything built, drops or downgrades the parts that lose the least reliability for the money saved."""
        menu, design = self.menu, self.full
        allowed = menu.carries.copy()
        allowed[:, 0] = self.problem.parts.optional
        for step in range(self.steps):
            importance = self._importance(design)
            saving = -self._extra_cost(design)
            loss = importance[:, None] * (menu.q - menu.q[menu.parts, design][:, None])
            ratios = np.divide(loss, saving, out=np.full(loss.shape, np.inf), where=allowed & (saving > 0))
            ratios[design == 0] = np.inf
            moves = self._best_moves(ratios, self.steps - step)
            if not len(moves):
                return
            idle = np.flatnonzero((importance == 0) & np.isfinite(ratios[:, 0])) if self.structures else moves[:0]
            before, design = design, self._if_served(design, idle, np.zeros_like(idle))
            for part in moves[design[moves] > 0]:
                choice = ratios[part].argmin()
                design = self._if_served(design, part, choice)
                allowed[part, choice] = design[part] == choice
            if (design != before).any():
                yield design

    def grown(self) -> Iterator[Design]:
        """From the cheapest tree, adds or upgrades the parts that gain the most reliability for the money."""
        menu, links, count = self.menu, self.problem.links, self.problem.link_count
        design = menu.design(tree(menu, menu.lengths(menu.cheapest, 0.0)), menu.cheapest)
        for step in range(self.steps):
            importance = self._importance(design, GHOST * min(1, menu.usual_hazard))
            gain = importance[:, None] * (menu.q[menu.parts, design][:, None] - menu.q)
            price = np.maximum(self._extra_cost(design), 1e-9 * menu.usual_price)
            ratios = np.where(menu.carries & menu.usable[:, None] & (gain > 0), -gain / price, np.inf)
            moves = self._best_moves(ratios, self.steps - step, rising=True)
            if not len(moves):
                return
            choices = np.where(design > 0, design, menu.cheapest)
            choices[moves] = ratios[moves].argmin(axis=1)
            built, added = design > 0, moves[moves < count]
            built[moves] = built[count + links.tails[added]] = built[count + links.heads[added]] = True
            design = menu.design(built, choices)
            yield design

    def sited(self) -> Iterator[Design]:
        """Each stage of Egeland's order, where it is quick to find."""
        design = self.menu.design(self.menu.usable, self.menu.cheapest)
        passes = len(sites_of(self.model, design)) ** 2 / 2 * len(self.model.conditions)
        if self.structures and passes * sum(s.size + len(design) * 20 for s in self.structures) <= SITE_WORK:
            yield from (stage.design for stage in greedy_order(self.model, design, self._score))

    def _score(self, designs: Design) -> tuple[Floats, Floats]:
        outcome = Batch(self.model, designs, self.structures).outcome
        return outcome.reliability[VALUE], outcome.unreliability[VALUE]

    def _compile(self) -> list[Structure] | None:
        share = len(self.systems) * len(self.model.conditions)
        memory = self.problem.evaluation.memory // share
        try:
            return [compile_system(each, memory, passes=2 * STEPS, max_size=LARGEST // share) for each in self.systems]
        except TooWide:
            return None

    def _importance(self, design: Design, ghost: float = 0.0) -> Floats:
        """dR/dp by part, summed over the services; the less reliable count for more where the worst one decides."""
        total, unbuilt = np.zeros(len(design)), np.flatnonzero(design == 0)
        for index, service in enumerate(self.problem.services):
            for condition in self.model.conditions:
                p, q = condition.of(design)
                p[unbuilt], q[unbuilt] = ghost, 1 - ghost
                weight = service.weight
                if self.structures:
                    _, unreliability, gradient = self.structures[index].gradient(p, q)
                    weight = weight if self.problem.aggregate == "mean" else unreliability + 1e-100
                else:
                    gradient = rough_importance(self.systems[index], p, q, self.seed)
                total += condition.share * weight * gradient[: len(design)]
        return total

    def _extra_cost(self, design: Design) -> Floats:
        """Of moving each part to each choice. A node that goes takes its links along."""
        links, count, cost = self.problem.links, self.problem.link_count, self.problem.parts.cost
        paid = cost[self.menu.parts, design]
        extra = cost - paid[:, None]
        for ends in (links.tails, links.heads):
            extra[count:, 0] -= np.bincount(ends, paid[:count], self.problem.node_count)
        return extra

    def _best_moves(self, ratios: Floats, steps_left: int, rising: bool = False) -> Ints:
        """The parts with the least ratios: enough to end in time, in larger steps where the design is large.

        No two touch, since a move changes its neighbours' importance most.
        """
        links, count, best = self.problem.links, self.problem.link_count, ratios.min(axis=1)
        ranked = np.argsort(best, kind="stable")[: np.isfinite(best).sum()]
        wanted = max(1, round(len(ranked) * (2 / steps_left**1.5 if rising else 2 / (steps_left + 1 + STEPS / 5))))
        moves: list[int] = []
        touched: set[int] = set()
        for part in ranked[: 3 * wanted].tolist():
            ends = (links.tails[part], links.heads[part]) if part < count else (part - count,)
            if len(moves) < wanted and touched.isdisjoint(ends):
                moves.append(part)
                touched.update(ends)
        return np.array(moves, dtype=np.int64)

    def _if_served(self, design: Design, parts: Ints, choices: Ints | np.integer) -> Design:
        """The design after the moves, unless they cut a service."""
        changed = design.copy()
        changed[parts] = choices
        changed = self.menu.design(changed > 0, np.where(changed > 0, changed, self.menu.cheapest))
        up = carrying(self.model, changed)
        return design if any(failures.is_cut(up) for failures in self.failures) else changed
