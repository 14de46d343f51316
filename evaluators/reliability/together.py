"""Intervals for many services at once, where no sweep fits and diagrams of their own would take too long."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from evaluators.approximate.selection import REMEDIES
from evaluators.approximate.together.certain import bound_services
from evaluators.approximate.together.enumeration import enumerate_services
from evaluators.approximate.together.group_query import GroupQuery, narrowed, settled_services
from evaluators.approximate.together.network import service_network
from evaluators.approximate.together.sampling import sample_services
from evaluators.core.aggregation import shares
from evaluators.core.estimate import GroupEstimate
from evaluators.core.interval import HIGH, LOW, Interval
from evaluators.core.model import Model
from evaluators.core.request import Request
from evaluators.reliability.one_service import Chances, assess_system
from problems.core.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class TogetherParams:
    """Which methods are tried, and in what order."""

    bounded_q: float = 0.06  # above this mean q, certain bounds add nothing to a sample
    rare_q: float = 0.008  # up to this one, a sample adds little to them
    bounding_share: float = 0.3  # of the effort, for those bounds
    brief_share: float = 0.008  # for a mean where failures are not rare: a sample is quicker, but for the lower limits
    listed_total: float = 0.3  # up to this sum of q, the states with few failures are nearly all
    quick_effort: float = 0.025  # below it, a sample is too small to narrow bounds that are within
    quick_spread: float = 0.1  # this share of their value
    most_apart: int = 1000  # services that get bounds of their own afterwards, at full effort: some tens of ms each
    links_apart: int = 300_000  # the same times the links, as each then takes longer
    vague: float = 4  # the ratio of an interval's limits from which it says too little


PARAMS = TogetherParams()


def assess_together(
    model: Model, built: Mask, services: Ints, chances: Chances, request: Request, pieces: int, aggregate: str
) -> list[GroupEstimate]:
    """An estimate for each p and q. `pieces` estimates share the effort, and the chance that an interval misses.

    The tolerance is for the services' `aggregate`.
    """
    network = service_network(model, services)
    settings = request.settings
    each = replace(settings, confidence=1 - (1 - settings.confidence) / pieces)
    weights = shares(model.problem)[services]
    weights = weights / weights.sum() if weights.any() else np.full(len(services), 1 / len(services))
    rest = request.importance, request.seed % 2**63, request.effort / pieces, request.mapper
    results = []
    for given in chances:
        p, q = (np.array(column, dtype=float) for column in given)
        never_works, never_fails = settled_services(network, p, q)
        query = GroupQuery(network, services, weights, aggregate, p, q, never_works, never_fails, each, *rest)
        found = _together(query)
        if settings.method != "truncated":
            found = _narrowed_apart(model, built, query, found)
        if _is_vague(query.figure(found)):
            found = _with_modelled_values(query, found)
        warning = (
            f"The unreliability is not known to the tolerance of {100 * settings.tolerance:.3g}%: see its interval. "
            + REMEDIES[settings.method]
        )
        estimate = replace(
            found.estimate,
            confidence=settings.confidence if found.estimate.method == "sampled" else None,
            warnings=() if query.is_met(found) else (warning,),
        )
        mean = query.figure(found) if aggregate == "mean" else None
        results.append(found._replace(estimate=estimate, mean_unreliability=mean))
    return results


def _together(query: GroupQuery) -> GroupEstimate:
    method = query.settings.method
    symmetric = query.network.symmetric
    if not query.uncertain.any():
        return _settled(query)
    if method == "truncated":
        return enumerate_services(query, query.settings.max_failures)
    if method == "bounds":
        found = bound_services(query)
        if symmetric.all() and query.is_met(found):
            return found
        return _better_first(query, found, enumerate_services(query, None))
    known = None
    hurried = query.effort < PARAMS.quick_effort
    if symmetric.any() and query.mean_q <= (PARAMS.rare_q if hurried else PARAMS.bounded_q):
        brief = query.aggregate == "mean" and query.mean_q > PARAMS.rare_q
        share = PARAMS.brief_share if brief else PARAMS.bounding_share
        known = bound_services(query._replace(effort=query.effort * share))
    if not symmetric.all() and query.q[query.varying].sum() <= PARAMS.listed_total:
        listed = enumerate_services(query, None)
        known = listed if known is None else _better_first(query, known, listed)
    if known is None:
        return sample_services(query)
    quick = hurried and query.figure(known).spread <= PARAMS.quick_spread
    if method == "auto" and (quick or query.is_met(known)):
        return known
    return _better_first(query, sample_services(query, known), known)


def _is_vague(figures: Interval) -> Mask:
    return np.greater(figures.high, PARAMS.vague * figures.low)


def _with_modelled_values(query: GroupQuery, found: GroupEstimate) -> GroupEstimate:
    """A vague interval says little of where the figure lies. The cheap model does, and so tells designs apart."""
    value, low, high = figures = found.estimate.unreliability
    modelled, _ = query.modelled(np.zeros(len(value)))
    unlisted = modelled[modelled > 0].min(initial=1.0) * query.mean_q  # one failure more than any listed cut
    value = np.where(_is_vague(figures), np.clip(np.maximum(modelled, unlisted), low, high), value)
    reliability = found.estimate.reliability
    reliability = reliability._replace(value=np.clip(1 - value, reliability.low, reliability.high))
    mean = found.mean_unreliability
    return found._replace(
        estimate=replace(found.estimate, unreliability=Interval(value, low, high), reliability=reliability),
        mean_unreliability=mean and mean._replace(value=np.clip(query.shares @ value, mean.low, mean.high)),
    )


def _better_first(query: GroupQuery, *answers: GroupEstimate) -> GroupEstimate:
    better, other = sorted(answers, key=lambda each: query.figure(each).high - query.figure(each).low)
    return narrowed(better, other)


def _settled(query: GroupQuery) -> GroupEstimate:
    def importance(weights: Floats) -> Floats:
        weights = np.array(weights, dtype=float)
        return query.importance_rows(weights, weights[query.never_works].sum(), Interval.exact(np.zeros(len(query.p))))

    unknown = query.importance and (query.network.changeable & ~query.varying).any()
    description = "each service has no route, or one that never fails"
    return query.answer(Interval.exact(query.shares), "bounded" if unknown else "exact", description, importance)


def _narrowed_apart(model: Model, built: Mask, query: GroupQuery, found: GroupEstimate) -> GroupEstimate:
    """Adds certain bounds of their own for the services that hold the result back, as many as the effort allows.

    They serve where failures are too rare to sample, and routes are limited or one-way.
    """
    links = max(int(built[: model.problem.link_count].sum()), 1)
    affordable = int(query.effort * min(PARAMS.most_apart, PARAMS.links_apart / links))
    if not affordable or not (chosen := _least_known(model, query, found, affordable)):
        return found
    certain = replace(query.settings, method="bounds")
    request = Request(certain, False, query.seed, query.effort, query.mapper)
    figures = np.array([np.full(len(query.services), each) for each in (0.5, 0.0, 1.0)])
    for place in chosen:
        system = model.system(model.problem.services[query.services[place]], built)
        figures[:, place] = assess_system(system, [(query.p, query.q)], request, len(chosen))[0].unreliability
    own = query.answer(Interval(*figures), "bounded", "", np.negative)._replace(importance=None)
    return narrowed(found, own, f"{found.estimate.description}, and {len(chosen):,} services' own bounds")


def _least_known(model: Model, query: GroupQuery, found: GroupEstimate, count: int) -> Sequence[int]:
    each = np.array(found.estimate.unreliability)
    widths = each[HIGH] - each[LOW]
    wide = widths > 2 * query.settings.tolerance * each[HIGH]
    vague = _is_vague(found.estimate.unreliability)
    targeted = [
        place for place in np.flatnonzero(vague).tolist() if model.problem.services[query.services[place]].constraints
    ]
    if query.is_met(found):
        return targeted[:count]
    if query.aggregate == "worst":
        harm = each[HIGH] * (wide & (each[HIGH] > each[LOW].max()))
    else:
        harm = widths * wide * (query.shares if query.aggregate == "mean" else 1.0)
    chosen = np.argsort(-harm, kind="stable")[: min(count, np.count_nonzero(harm))]
    helps = harm[chosen].sum() >= harm.sum() / 2
    return list(dict.fromkeys([*targeted, *chosen.tolist() * bool(helps)]))[:count]
