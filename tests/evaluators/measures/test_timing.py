import itertools
import math

import numpy as np
import pytest

from evaluators.analyses.time import analyse
from evaluators.core.interval import Interval
from evaluators.measures.timing import history
from evaluators.measures.timing.absorption import parallel_mttff
from evaluators.measures.timing.history import History
from evaluators.metrics import lifetimes
from evaluators.metrics.scoring import Scorers
from evaluators.reliability.case import Case
from problems.core.errors import ProblemError
from reports.analyses.time import exhibits
from tests.measure_problems import BRIDGE, case_of, encloses, from_all_states, grid, metric

MEASURES = mtbf, mttff, mttf_no_repair, mission_unreliability = [
    metric(name) for name in ("mtbf", "mttff", "mttf_no_repair", "mission_unreliability")
]
mission_reliability = metric("mission_reliability")
REPAIRABLE = {"mttf": 100, "mttr": 1}


def random_case(seed, **sections):
    rng = np.random.default_rng(seed)

    def rates():
        return {"mttf": float(rng.choice([20, 300])), "mttr": float(rng.choice([1, 8]))}

    links = [(a, b, {**rates(), "directed": bool(rng.random() < 0.3)}) for a, b in BRIDGE]
    links += [links[rng.integers(5)], (*rng.choice(list("sabtx"), 2, replace=False), rates())]
    nodes = [{"id": str(rng.choice(list("sab"))), **rates()}] if seed % 2 else ()
    service = {"max_hops": 2} if seed % 3 == 0 else {"targets": ["t", "b"]} if seed % 3 == 1 else {}
    return case_of(links, nodes=nodes, service=service, mission={"duration": 10.0 ** rng.integers(-1, 3)}, **sections)


@pytest.mark.parametrize("seed", range(12))
def test_measures_match_the_whole_chain(seed):
    case = random_case(seed)
    for measure, expected in zip(MEASURES, from_all_states(case), strict=True):
        assert measure(case) == pytest.approx((expected,) * 3, rel=1e-7, abs=1e-14)
    assert mission_reliability(case).value + mission_unreliability(case).value == pytest.approx(1)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("method", "effort"), [("auto", 0.01), ("auto", 1.0), ("bounds", 0.1)])
def test_bounds_enclose_the_whole_chain(seed, method, effort, monkeypatch):
    monkeypatch.setattr(history, "PARAMS", history.HistoryParams(max_states=1 + 2 * seed, quick_states=12))
    case = random_case(seed, evaluation={"method": method})
    for measure, expected in zip(MEASURES, from_all_states(case), strict=True):
        assert encloses(measure(case, effort=effort), expected, 1e-7), measure.__name__


@pytest.mark.parametrize("seed", range(12))
def test_the_steady_bounds_of_many_services_enclose_the_whole_chain(seed, monkeypatch):
    monkeypatch.setattr(lifetimes, "PARAMS", lifetimes.TimeMetricParams(hurried_services=0))
    monkeypatch.setattr(lifetimes, "History", None)
    case = random_case(seed)
    _, time, _, failing = from_all_states(case)
    names = ["mttff", "mission_unreliability", "mission_reliability"]
    [figures] = Scorers(case.problem)["base"].score(case.design[None], names, 0.002, 1).figures
    for figure, expected in zip(figures, (time, failing, 1 - failing), strict=True):
        assert encloses(Interval(*figure), expected, 1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_measures_with_risks_match_the_whole_chain(seed, monkeypatch):
    """One of two parallel links is in the duct, so they are not interchangeable."""
    links = [*BRIDGE, ("s", "a")]
    members = np.random.default_rng(seed).choice(["s-b", "a-b", "a-t", "b-t"], 3, replace=False).tolist()
    risks = [
        {"mttf": 200, "mttr": 5, "links": ["s-a" if seed % 2 else "s-a#2", members[0]]},
        {"mttf": 500, "mttr": 2, "links": members[1:], "nodes": ["a"] * (seed % 3 == 0)},
    ]
    case = case_of(links, REPAIRABLE, risks=risks, mission={"duration": 30})
    expected = from_all_states(case)
    for measure, value in zip(MEASURES, expected, strict=True):
        assert measure(case) == pytest.approx((value,) * 3, rel=1e-7)
    monkeypatch.setattr(history, "PARAMS", history.HistoryParams(max_states=4, quick_states=12))
    for measure, value in zip(MEASURES, expected, strict=True):
        assert encloses(measure(case), value, 1e-7), measure.__name__


@pytest.mark.parametrize("links", [1, 2, 5, 12])
def test_parallel_links_match_the_papers_closed_form(links):
    case = case_of([("s", "t")] * links, {"fading": {"margin_db": 20, "doppler": 66.6}})
    failure, ratio = math.sqrt(2 * math.pi / 100) * 66.6, math.expm1(0.01)
    expected = sum(
        ratio ** (g - j) * math.factorial(g - 1) * math.prod(range(links - j + 1, links - g + 1)) / math.factorial(j)
        for j in range(1, links + 1)
        for g in range(1, j + 1)
    )
    assert mttff(case).value == pytest.approx(expected / failure, 1e-10)
    assert mttf_no_repair(case).value == pytest.approx(sum(1 / n for n in range(1, links + 1)) / failure, 1e-10)


def test_five_fading_links_are_the_fewest_for_five_nines_over_ten_seconds():
    link, mission = {"fading": {"margin_db": 20, "speed": 10, "carrier": 2e9}}, {"duration": "10s"}
    four, five = (mission_unreliability(case_of([("s", "t")] * n, link, mission=mission)) for n in (4, 5))
    assert five.high < 1e-5 < four.low
    assert mttff(case_of([("s", "t")] * 5, link)).value / 86400 == pytest.approx(14.3, abs=0.05)


def test_rates_far_apart_keep_their_digits():
    """The third link is so short-lived and slow to mend that it adds nothing, but it prevents the closed form."""
    links = [("s", "t"), ("s", "t"), ("s", "t", {"mttf": 1e-3, "mttr": 1e40})]
    case = case_of(links, {"mttf": 1e9, "mttr": 1e-3}, mission={"duration": 1e12})
    expected = parallel_mttff(2, 1e-9, 1e3)
    assert mttff(case).value == pytest.approx(expected, 1e-10)
    assert mission_unreliability(case).value == pytest.approx(-math.expm1(-1e12 / expected), 1e-9, 0)


def test_a_short_mission_keeps_its_digits():
    case = case_of([("s", "t")] * 9, REPAIRABLE, mission={"duration": 1e-9})
    assert mission_unreliability(case).value == pytest.approx(1e-11**9, 1e-7, 0)


@pytest.mark.slow
def test_a_large_network_gets_narrow_bounds_when_repairs_are_quick():
    case = case_of(grid(5, 5), {"mttf": 1e4, "mttr": 1}, mission={"duration": 1000})
    for figure in (mttff(case, effort=0.1), mission_unreliability(case, effort=0.1)):
        assert figure.low < figure.high < 2.5 * figure.low


def test_instantaneous_availability_of_one_link():
    findings = analyse(case_of([("s", "t")], {"mttf": 9, "mttr": 1}))
    curve = findings.data["time"]["instantaneous"]
    assert curve["unreliability"] == pytest.approx(0.1 * -np.expm1(-np.array(curve["time"]) * 10 / 9))
    curve = findings.data["time"]["no_repair"]
    assert curve["unreliability"] == pytest.approx(-np.expm1(-np.array(curve["time"]) / 9))
    assert set(findings.metrics) == {"mtbf", "mttff", "mttf_no_repair"}
    assert len(exhibits(findings.data)) == 4


def test_services_combine_as_the_worst_or_the_mean():
    services = [{"terminals": ["s", "a"], "weight": 3}, {"terminals": ["s", "t"]}]
    for aggregate, expected in (("worst", 50), ("mean", 87.5)):
        case = case_of([("s", "a"), ("a", "t")], REPAIRABLE, services=services, aggregate=aggregate)
        assert mttff(case).value == analyse(case).metrics["mttff"].value == pytest.approx(expected)


def test_a_service_that_never_works_or_never_fails():
    case = case_of([("s", "t", {"p": 1, "optional": True}), ("s", "a")], REPAIRABLE, mission={"duration": 1})
    cut = Case(case.model, case.design * (np.arange(len(case.design)) > 0).astype(np.uint8))
    assert [measure(case).value for measure in MEASURES] == [math.inf, math.inf, math.inf, 0]
    assert [measure(cut).value for measure in MEASURES] == [0, 0, 0, 1]
    assert "unlimited" in exhibits(analyse(case).data)[0].rows[2]


@pytest.mark.parametrize("buffered", [False, True])
@pytest.mark.parametrize("aggregate", ["worst", "mean"])
def test_a_batch_gives_the_figures_of_its_designs_one_by_one(buffered, aggregate):
    nodes = [{"id": "a", "buffer": {"size": 1, "arrivals": {1: 1}, "service": {2: 1}}}] * buffered
    services = [{"terminals": ["s", "t"]}, {"terminals": ["s", "b"], "weight": 2}]
    sections = {"services": services, "aggregate": aggregate, "mission": {"duration": 5}}
    case = case_of(BRIDGE, REPAIRABLE | {"optional": True}, nodes, **sections)
    designs = np.array([(*links, 1, 1, 1, 1) for links in itertools.product((0, 1), repeat=5)], dtype=np.uint8)
    scores = Scorers(case.problem)["base"].score(designs, [measure.__name__ for measure in MEASURES], 0.002, 1)
    expected = [[measure(Case(case.model, design)) for measure in MEASURES] for design in designs]
    assert scores.figures == pytest.approx(np.array(expected), rel=1e-9)


@pytest.mark.slow
def test_a_few_weak_spots_in_a_large_network_get_narrow_bounds():
    """Some part or other is down a third of the time, but nearly all failures come from the two corners."""
    case = case_of(grid(5, 5), {"mttf": 100, "mttr": 1}, mission={"duration": 1000})
    for figure in (mttff(case, effort=0.2), mission_unreliability(case, effort=0.2)):
        assert figure.low < figure.high < 1.15 * figure.low


def test_an_availability_close_to_one_is_shown_by_its_complement():
    [table, *_] = exhibits(analyse(case_of([("s", "t")] * 2, {"mttf": 1e10, "mttr": 1})).data)
    assert table.rows[0] == ["Steady-state availability", "1 - 1e-20"]


def test_buffer_losses_are_no_outages():
    nodes = [{"id": "a", "buffer": {"size": 1, "arrivals": {1: 1}, "service": {2: 1}}}]
    findings = analyse(case_of(BRIDGE, REPAIRABLE, nodes))
    assert findings.metrics["mtbf"] == pytest.approx(History(case_of(BRIDGE, REPAIRABLE), 0).mtbf())
    assert "buffers" in findings.warnings[0]


@pytest.mark.parametrize(
    ("links", "sections", "words"),
    [
        ([*BRIDGE, ("s", "t", {"p": 0.9})], {}, "none for link s-t. .*`mttf` and `mttr`"),
        (BRIDGE, {"nodes": [{"id": "a", "q": 0.1}]}, "none for node a"),
        (BRIDGE, {"risks": [{"id": "duct", "q": 0.1, "links": ["s-a"]}]}, "risks: .*duct"),
        (BRIDGE, {}, "mission: .*duration"),
    ],
)
def test_missing_inputs_are_named(links, sections, words):
    case = case_of(links, REPAIRABLE, **sections)
    with pytest.raises(ProblemError, match=words):
        mttff(case)
        mission_reliability(case)
