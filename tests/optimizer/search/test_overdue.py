"""An evaluation that outlasts the time limit is given up."""

import threading
from concurrent.futures import CancelledError
from dataclasses import replace

import pytest

from evaluators.core.pauses import end_if_given_up
from evaluators.metrics.table import METRICS
from optimizer import optimize
from optimizer.search import search
from optimizer.search.overdue import unless_overdue
from problems.core.model import Constraint
from tests.measure_problems import BRIDGE, problem_of


def test_work_in_time_gives_its_result_or_its_error():
    assert unless_overdue(lambda: 7, lambda: False) == 7
    with pytest.raises(ZeroDivisionError):
        unless_overdue(lambda: 1 / 0, lambda: False)


def test_work_does_not_begin_after_the_stop():
    assert unless_overdue(lambda: 1 / 0, lambda: True) is None


def test_work_that_goes_on_past_the_stop_is_left_behind():
    begun = threading.Event()
    released = threading.Event()
    try:
        assert unless_overdue(lambda: begun.set() or released.wait(60), begun.is_set) is None
    finally:
        released.set()


def test_work_that_is_left_behind_can_tell():
    begun, released, ended = (threading.Event() for _ in range(3))

    def work():
        end_if_given_up()
        begun.set()
        released.wait(60)
        with pytest.raises(CancelledError):
            end_if_given_up()
        ended.set()

    unless_overdue(work, begun.is_set)
    released.set()
    assert ended.wait(60)


@pytest.mark.parametrize("is_constrained", [False, True])
def test_a_run_ends_even_if_no_design_can_be_scored_in_time(is_constrained, monkeypatch, tmp_path):
    goals = {"detour": {"max_length": 9}, "objectives": ["cost", "detour_reachability"]}
    problem = problem_of(BRIDGE, {"p": 0.9, "optional": True}, **goals)
    problem = replace(problem, constraints=(Constraint("detour_reachability", min=0.5),) * is_constrained)
    released = threading.Event()
    with monkeypatch.context() as patch:
        endless = replace(METRICS["detour_reachability"], compute=lambda batch: released.wait(60) and 1 / 0)
        patch.setitem(METRICS, "detour_reachability", endless)
        patch.setattr(search, "PARAMS", search.StoppingParams(first_seconds=0))
        try:
            cut_short = optimize(problem, time=0.01, out=tmp_path)
        finally:
            released.set()
    assert "The time ran out before one design was" in cut_short.summary()
    assert cut_short.front.empty == is_constrained
    if not is_constrained:
        assert "0 to 1" in cut_short.summary()
    resumed = optimize(problem, time=60, out=tmp_path, resume=True)
    assert resumed.optimal == {"base": True}
    assert resumed.front["cost"].tolist() == optimize(problem).front["cost"].tolist()
