"""Hu's bands (section IV): many joint nodes and hop sets of equal size, on any network with a source and a target.

A band starts as one route. Each widening adds the route that runs closest beside it, which adds about one node
to every hop set, and then every link within the band, which keeps Jd high. Hu steps back from a hot spot when
the band meets it; here the first route keeps its distance, and the later ones pass on the free side.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from optimizer.starts.menu import Menu
from optimizer.starts.routes import shortest_route
from problems.arrays import Design, Floats, Mask

MOST_TARGETS = 12  # with more, the bands would cover the network
WIDEST = 24
BERTHS = (1, 3, 8)  # hops kept from hot spots and the network's rim
HOT = 3  # times the usual hazard


def bands(menu: Menu) -> Iterator[Design]:
    """Bands of growing width, with half steps that widen only every other hop set."""
    pairs = [(each.terminals[0], target) for each in menu.problem.services for target in each.terminals[1:]]
    if not 0 < len(pairs) <= MOST_TARGETS:
        return
    lengths = menu.lengths(menu.cheapest, menu.even_caution) / menu.usual_price
    for berth in BERTHS:
        cramped = lengths + _on_nodes(menu, 4 * _crowding(menu, berth))
        each_band = [_widths(menu, cramped, *pair) for pair in pairs]
        last = None
        for _, *pieces in zip(range(2 * min(WIDEST, 3 * berth)), *each_band, strict=False):
            design = menu.design(np.any(pieces, axis=0), menu.cheapest)
            if last is None or (design != last).any():
                yield (last := design)


def _widths(menu: Menu, lengths: Floats, source: int, target: int) -> Iterator[Mask]:
    links, count = menu.problem.links, menu.problem.link_count
    cool = menu.hazard[menu.parts, menu.cheapest] <= HOT * menu.usual_hazard
    band = shortest_route(menu.network, lengths, source, target)
    yield band

    def filled(parts: Mask) -> Mask:
        within = parts[count + links.tails] & parts[count + links.heads]
        return parts | np.concatenate([within, parts[count:]]) & cool & menu.usable

    while True:
        inside = band[count:]
        contacts = _sum_over_neighbours(menu, inside * 1.0, (cool & menu.usable)[:count] * 1.0)
        detour = np.where(inside, 8, 2 * np.maximum(2 - contacts, 0))
        route = shortest_route(menu.network, lengths + _on_nodes(menu, detour), source, target)
        yield filled(band | _every_other(menu, route & ~band))
        band = filled(band | route)
        yield band


def _every_other(menu: Menu, stretch: Mask) -> Mask:
    """Nodes of a route's new stretches, no two of them neighbours on it."""
    links, count = menu.problem.links, menu.problem.link_count
    nodes = stretch[count:].copy()
    for link in np.flatnonzero(stretch[:count]):
        nodes[links.heads[link]] &= not nodes[links.tails[link]]
    return np.concatenate([np.zeros(count, dtype=bool), nodes])


def _crowding(menu: Menu, berth: int) -> Floats:
    """By node, from 0 to 1: how far it and those within `berth` hops lack sound links."""
    count = menu.problem.link_count
    hazard = np.maximum(menu.hazard[menu.parts, menu.cheapest], menu.usual_hazard)
    ones = np.ones(menu.problem.node_count)
    room = _sum_over_neighbours(menu, ones, (menu.usable * menu.usual_hazard / hazard)[:count])
    crowding = np.maximum(1 - room / max(float(np.median(room)), 1e-9), 0)
    degrees = _sum_over_neighbours(menu, ones, np.ones(count))
    for _ in range(berth * berth):
        crowding = (crowding + _sum_over_neighbours(menu, crowding, np.ones(count))) / (1 + degrees)
    return crowding


def _sum_over_neighbours(menu: Menu, by_node: Floats, by_link: Floats) -> Floats:
    links = menu.problem.links
    ends, others = np.concatenate([links.tails, links.heads]), np.concatenate([links.heads, links.tails])
    return np.bincount(ends, by_node[others] * np.tile(by_link, 2), len(by_node)).astype(float)


def _on_nodes(menu: Menu, by_node: Floats) -> Floats:
    return np.concatenate([np.zeros(menu.problem.link_count), by_node])
