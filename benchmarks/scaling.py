"""Two workers against one, as threads and as Dask processes, on the same work; and a simulation of many.

`python -m benchmarks.scaling EVALUATIONS` records and replays a longer search instead.
"""

from __future__ import annotations

import sys
import tempfile
from functools import partial
from pathlib import Path
from timeit import repeat
from typing import Any

from benchmarks.design_problems import germany50
from benchmarks.local_cluster import local_cluster
from benchmarks.replay import Event, RecordingThread, replayed, work_of
from optimizer import load, optimize
from optimizer.runs.launch import RunRequest, launch
from optimizer.runs.progress import ProgressCallback
from problems.core.model import Problem

BUDGETS = (300_000, 5_000_000)  # a few seconds on one core, and about the minute of a run without a budget
WARMING = 70_000  # so that each worker has had every kind of task, and has loaded its kernels


def seconds(problem: Problem, **where: Any) -> list[float]:
    """For each budget, the better of two runs: a shared host now and then withholds a core."""
    runs = (partial(optimize, problem, evaluations=budget, **where) for budget in BUDGETS)
    return [min(repeat(run, "gc.enable()", number=1, repeat=2)) for run in runs]


def on_dask(problem: Problem) -> tuple[list[float], list[float]]:
    with local_cluster(2) as (address, processes):
        optimize(problem, evaluations=WARMING, scheduler=address)
        two = seconds(problem, scheduler=address)
        processes[-1].kill()
        processes[-1].wait()
        return seconds(problem, scheduler=address), two


def simulate(problem: Problem, evaluations: int) -> None:
    events: list[Event] = []
    with tempfile.TemporaryDirectory() as folder:  # checkpoints are serial work too
        request = RunRequest(evaluations=evaluations, out=Path(folder), connect=partial(RecordingThread, events))
        launch(problem, request, ProgressCallback())
    serial, parallel = work_of(events)
    print(f"{evaluations:,} evaluations: {parallel:.1f} s of processor time in tasks")
    print(f"  serial share {serial / (serial + parallel):.1%} (target under 3%)")
    print("  SIMULATION: the recorded times replayed on more workers, with no cost for sending tasks")
    for workers in (2, 8, 32):
        whole, second_half = replayed(events, workers)
        print(f"  {workers:4} workers: {whole:4.1f}x over the whole search, {second_half:4.1f}x in its second half")


def compare(kind: str, alone: list[float], shared: list[float]) -> None:
    for budget, one, two in zip(BUDGETS, alone, shared, strict=True):
        figures = f"one {one:.1f} s, two {two:.1f} s, {one / two:.2f}x (target 1.75x)"
        print(f"germany50, {budget:,} evaluations, {kind}: {figures}", flush=True)


def main(recorded: int | None = None) -> None:
    problem = load(germany50())
    optimize(problem, evaluations=WARMING)
    if recorded is None:
        compare("threads", seconds(problem, workers=1), seconds(problem, workers=2))
        compare("Dask", *on_dask(problem))
    simulate(problem, recorded or BUDGETS[-1])


if __name__ == "__main__":
    main(int(sys.argv[1]))
