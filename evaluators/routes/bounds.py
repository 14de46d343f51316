"""Certain bounds for a service with limited routes, where its diagram is out of reach.

Three bounds are intersected. The decomposition is tight when failures are rare or the limit is strict. Under a
generous limit, two services without limits enclose it: the one on all arcs that any route may use, and the one
on an acyclic part in which even the longest route is short enough.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from evaluators.estimate import Certainty, Estimate, Figure
from evaluators.jit import kernel
from evaluators.routes.decomposition import FAILS, UNDECIDED, WORKS, Split, decompose
from evaluators.routes.finder import DOWN, OPEN, UP
from evaluators.routes.network import Network, network_of
from evaluators.system import System
from problems.arrays import Floats, Ints, Mask
from problems.settings import EvaluationSettings

WORK = 3e8  # arcs tried at effort 1
_ENCLOSING_EFFORT = 0.05  # the share that each enclosing service gets


def bound_limited(
    system: System,
    p: Floats,
    q: Floats,
    settings: EvaluationSettings,
    *,
    importance: bool = False,
    seed: int = 1,
    effort: float = 1.0,
) -> Estimate:
    """The interval is certain, unless `settings.method` asks for a sampled one."""
    p = np.where(system.present, np.where(system.fallible, p, 1.0), 0.0)
    q = np.where(system.present, np.where(system.fallible, q, 0.0), 1.0)
    network = network_of(system, p > 0)
    split = decompose(network, p, q, WORK * effort, settings.tolerance, seed, importance)
    works, fails, gap = split.masses.tolist()
    slopes = _importance(split, system, p, q) if importance else None
    if gap == 0:
        description = "complete decomposition by routes within the limits"
        return Estimate(Figure.exact(works), Figure.exact(fails), "exact", description, slopes)

    # How much of the undecided mass fails.
    low, high, method = 0.0, gap, _method(settings)
    if method == "sampled":
        low, high = _poisson_interval(split, settings.confidence)
    elif gap > 2 * settings.tolerance * fails:
        least, most = _enclose(system, network, p, q, settings, effort * _ENCLOSING_EFFORT)
        low, high = least - fails, most - fails
    high = min(max(high, 0.0), gap)
    low = min(max(low, 0.0), high)
    share = min(max(split.unreliability - fails, low), high)
    unreliability = Figure(*(min(fails + each, 1.0) for each in (share, low, high)))
    reliability = Figure(*(min(works + (gap - each), 1.0) for each in (share, high, low)))
    description = f"decomposition by routes within the limits, with {gap:.2g} of the probability undecided"
    confidence = settings.confidence if method == "sampled" else None
    return Estimate(reliability, unreliability, method, description, slopes, confidence, _warnings(unreliability, settings))


def _method(settings: EvaluationSettings) -> Certainty:
    return "sampled" if settings.method == "sampled" else "bounded"


def _warnings(figure: Figure, settings: EvaluationSettings) -> tuple[str, ...]:
    if figure.high - figure.low <= 2 * settings.tolerance * figure.value:
        return ()
    remedy = "" if settings.method == "sampled" else " evaluation.method: sampled gives a narrower, statistical one."
    return (f"With limited routes, the interval is wider than the tolerance of {settings.tolerance:g}.{remedy}",)


def _poisson_interval(split: Split, confidence: float) -> tuple[float, float]:
    from scipy.special import gammaincinv

    tail = (1 - confidence) / 2
    low = gammaincinv(split.failures, tail) if split.failures else 0.0
    return float(low / split.rate), float(gammaincinv(split.failures + split.unknown + 1, 1 - tail) / split.rate)


def _importance(split: Split, system: System, p: Floats, q: Floats) -> Floats:
    """Q with a variable down, less Q with it up; the undecided mass counts for or against."""
    varies = (p > 0) & (q > 0)
    fixed = split.fixed
    down, up = fixed[:, DOWN] / np.where(varies, q, 1.0), fixed[:, UP] / np.where(varies, p, 1.0)
    slope = down[FAILS] - up[FAILS]
    # Sets that leave the variable open are the same either way, and monotony makes their share at least 0.
    low = np.maximum(slope - up[UNDECIDED], 0.0)
    high = np.clip(slope + down[UNDECIDED] + fixed[UNDECIDED, OPEN], low, 1.0)
    value = np.clip(slope * split.unreliability / (split.masses[FAILS] or 1.0), low, high)
    # Nothing was learnt of the other state of a variable that is certain.
    ceiling = split.masses[UNDECIDED] + np.where(p == 0, split.masses[FAILS], split.masses[WORKS])
    figures = np.where(varies, [value, low, high], [0 * p, 0 * p, np.minimum(ceiling, 1.0)])
    return figures * (system.present & system.fallible)


def _enclose(
    system: System, network: Network, p: Floats, q: Floats, settings: EvaluationSettings, effort: float
) -> tuple[float, float]:
    """The least and the most that Q can be, from two services without limits."""
    from evaluators.reliability import assess  # it imports this module

    def unreliability(arcs: Mask, directed: Mask) -> Figure:
        tails, heads, present = system.tails.copy(), system.heads.copy(), system.present.copy()
        links = network.links[arcs]
        tails[links], heads[links] = network.tails[arcs], network.heads[arcs]
        present[: system.link_count] = np.isin(np.arange(system.link_count), links)
        fallible = system.fallible & present
        free = replace(system, tails=tails, heads=heads, directed=directed, present=present, fallible=fallible, limits=())
        return assess(free, p, q, replace(settings, method="bounds"), effort=effort).unreliability

    everything = np.ones(len(network.links), dtype=bool)
    one_way = np.ones(system.link_count, dtype=bool)
    return unreliability(everything, system.directed).low, unreliability(_safe_arcs(network), one_way).high


def _safe_arcs(network: Network) -> Mask:
    """An acyclic set of arcs in which every route is within the limits, grown from the shortest routes."""
    behind, ahead = network.behind[:, 0], network.ahead[:, 0]
    with np.errstate(invalid="ignore"):  # nodes off every route are infinitely far from both ends
        progress = behind - ahead if network.targets.sum() == 1 else behind
    rank = np.argsort(np.argsort(progress, kind="stable"))
    forward = np.flatnonzero(rank[network.tails] < rank[network.heads])
    forward = forward[np.argsort(rank[network.tails[forward]], kind="stable")]
    tails, heads = network.tails[forward], network.heads[forward]
    excess = behind[tails] + network.weights[forward, 0] + (ahead[heads] if network.targets.sum() == 1 else -behind[heads])
    safe = np.zeros(len(network.links), dtype=bool)
    safe[forward] = _grow(network, forward, np.argsort(excess, kind="stable"))
    return safe


@kernel
def _grow(network: Network, forward: Ints, trials: Ints) -> Mask:
    """Takes each arc in turn unless it makes some route too long. `forward` is in topological order."""
    taken, longest = np.zeros(len(forward), np.bool_), np.empty(len(network.targets))
    for trial in trials:
        taken[trial] = True
        for limit in range(len(network.limits)):
            for node in range(len(longest)):
                longest[node] = 0.0 if node == network.source else -np.inf
            for place in range(len(forward)):
                if taken[place]:
                    arc, head = forward[place], network.heads[forward[place]]
                    longest[head] = max(longest[head], longest[network.tails[arc]] + network.weights[arc, limit])
                    if longest[head] + network.ahead[head, limit] > network.limits[limit]:
                        taken[trial] = False
    return taken
