"""Two workers against one, as threads and as Dask processes, on the same work."""

from __future__ import annotations

import time
from typing import Any

from benchmarks.design_problems import germany50, lattice
from benchmarks.local_cluster import local_cluster
from optimizer import load, optimize

EVALUATIONS = 300_000
PROBLEMS = {
    "germany50": (germany50(), EVALUATIONS),
    "lattice 12 x 10, 4 scenarios": (
        lattice(12, 10, 0.95) | {"sweep": {"key": "defaults.link.p", "values": [0.85, 0.9, 0.99]}},
        EVALUATIONS // 3,
    ),
}


def seconds(name: str, **where: Any) -> float:
    sections, evaluations = PROBLEMS[name]
    problem = load(sections)
    optimize(problem, evaluations=30_000, scenario="base", **where)  # each worker loads its kernels
    start = time.perf_counter()
    optimize(problem, evaluations=evaluations, **where)
    return time.perf_counter() - start


def on_dask(name: str, workers: int) -> float:
    with local_cluster(workers) as (address, _):
        return seconds(name, scheduler=address)


def main() -> None:
    for name in PROBLEMS:
        timings = {"threads": [seconds(name, workers=n) for n in (1, 2)], "Dask": [on_dask(name, n) for n in (1, 2)]}
        for kind, (one, two) in timings.items():
            print(f"{name}, {kind}: one {one:.1f} s, two {two:.1f} s, {one / two:.2f}x (target 1.7x)", flush=True)
