"""What `mtbf` costs as an objective, beside `robustness`."""

from __future__ import annotations

import time

from benchmarks.design_problems import germany50
from optimizer import load, optimize

EVALUATIONS = 150_000


def seconds_with(objective: str) -> float:
    problem = load(germany50(mttf="1y", mttr="12h") | {"objectives": ["cost", "reliability", objective]})
    optimize(problem, evaluations=EVALUATIONS // 3)
    start = time.perf_counter()
    optimize(problem, evaluations=EVALUATIONS)
    return time.perf_counter() - start


def main() -> None:
    robustness, mtbf = seconds_with("robustness"), seconds_with("mtbf")
    print(f"germany50, {EVALUATIONS:,} evaluations: robustness {robustness:.1f} s, mtbf {mtbf:.1f} s")
    print(f"ratio {mtbf / robustness:.2f} (target: at most 2)")
