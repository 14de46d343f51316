"""The warm starts, in batches: the cheap and most valuable first. The search repairs and scores them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from evaluators.model import Model
from optimizer.starts.bands import bands
from optimizer.starts.greedy import Greedy
from optimizer.starts.menu import Menu
from optimizer.starts.routes import disjoint_routes, tree, trees
from problems.arrays import Design

BATCH = 16


def warm_starts(model: Model, rng: np.random.Generator) -> Iterator[Design]:
    """Designs from the graph alone: both ends of the cost range, trees, disjoint routes and bands."""
    menu = Menu(model)
    return _batches(_extremes(menu), trees(menu, rng), disjoint_routes(menu), bands(menu))


def greedy_starts(model: Model, rng: np.random.Generator) -> Iterator[Design]:
    """Designs that follow the reliability's gradient: trimmed from everything, in the order of sites, and grown."""
    greedy = Greedy(Menu(model), int(rng.integers(2**31)))
    yield from _batches(greedy.trimmed(), greedy.sited(), greedy.grown(), size=BATCH if greedy.structures else 4)


def _extremes(menu: Menu) -> Iterator[Design]:
    yield menu.design(tree(menu, menu.lengths(menu.cheapest, 0.0)), menu.cheapest)
    yield menu.design(menu.usable, menu.soundest)
    yield menu.design(menu.usable, menu.cheapest)


def _batches(*families: Iterable[Design], size: int = BATCH) -> Iterator[Design]:
    """Each design once; a batch holds one family."""
    seen: set[bytes] = set()
    for family in map(iter, families):
        while designs := list(islice(family, size)):
            fresh = {design.tobytes(): design for design in designs if design.tobytes() not in seen}
            seen.update(fresh)
            if fresh:
                yield np.array(list(fresh.values()), dtype=np.uint8)
