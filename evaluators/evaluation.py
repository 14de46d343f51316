"""All that is asked about one design: metrics and analyses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from evaluators.analyses.table import ANALYSE
from evaluators.core.estimate import Estimate
from evaluators.core.interval import Interval
from evaluators.core.lazy import lazy_property
from evaluators.core.model import Model
from evaluators.core.parallel import Mapper
from evaluators.metrics.scoring import Scorers
from evaluators.metrics.services import service_table
from evaluators.metrics.table import BASIC, METRICS, NAMES, TARGETS
from evaluators.reliability.batch import Batch
from evaluators.reliability.case import Case
from problems.core.arrays import Design
from problems.core.errors import ProblemError, suggestion
from problems.core.model import Problem

SENSITIVITIES = ("max_sensitivity", "mean_sensitivity", "collective_sensitivity")


@dataclass(frozen=True, eq=False)
class DesignEvaluation:
    """The metrics and analyses of one design in one scenario."""

    model: Model
    estimate: Estimate
    metrics: dict[str, Interval]
    analyses: dict[str, Any]  # their JSON, merged
    warnings: tuple[str, ...]
    batch: Batch  # of this design alone

    @lazy_property
    def services(self) -> dict[str, dict[str, Any]]:
        """By name, as in the JSON."""
        return service_table(TARGETS, self.batch)

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The interval of the unreliability, and of each other metric that is not exact."""
        return {name: (f.low, f.high) for name, f in self.metrics.items() if name == "unreliability" or f.low != f.high}

    def with_findings_of(self, other: DesignEvaluation) -> DesignEvaluation:
        """Joins a later evaluation of the same design."""
        estimate = (
            replace(self.estimate, importance=other.estimate.importance)
            if self.estimate.importance is None
            else self.estimate
        )
        warnings = tuple(dict.fromkeys([*self.warnings, *other.warnings]))
        metrics = other.metrics | self.metrics
        analyses = other.analyses | self.analyses
        return replace(self, estimate=estimate, metrics=metrics, analyses=analyses, warnings=warnings)

    def as_json(self) -> dict[str, Any]:
        confidence = self.estimate.confidence
        return {
            "metrics": {name: figure.value for name, figure in self.metrics.items()},
            "method": self.estimate.method,
            **({} if confidence is None else {"confidence": confidence}),
            "bounds": {name: list(interval) for name, interval in self.bounds.items()},
            "description": self.estimate.description,
            "warnings": list(self.warnings),
            "services": self.services,
            **self.analyses,
        }


def evaluate_design(
    problem: Problem,
    scenario: str,
    design: Design,
    wanted: Sequence[str],
    *,
    seed: int,
    mapper: Mapper = map,
    effort: float = 1.0,
) -> DesignEvaluation:
    """`wanted` names analyses, and metrics beyond the basic ones."""
    known = [*ANALYSE, *NAMES]
    if unknown := [name for name in wanted if name not in known]:
        raise ProblemError(*(f"There is no analysis or metric '{name}'. {suggestion(name, known)}" for name in unknown))
    model = Model(problem.all_scenarios()[scenario])
    sensitivities = SENSITIVITIES if "importance" in wanted else ()
    asked = [*(NAMES[name].name for name in wanted if name not in ANALYSE), *sensitivities]
    importance = any(METRICS[name].needs_importance for name in asked)
    batch = Batch(model, design[None], None, importance, effort, seed, mapper, partial(_elsewhere, problem, scenario))
    case = Case(model, design, seed, mapper=mapper, assessed=batch.assessments[0], effort=effort)
    findings = [ANALYSE[name](case) for name in wanted if name in ANALYSE]
    found = {name: figure for each in findings for name, figure in each.metrics.items()}

    names = [name for name in dict.fromkeys([*BASIC, *asked]) if name in BASIC or name not in found]
    metrics = {name: _figure(name, batch) for name in names}
    estimate = batch.outcome.estimates[0]
    warnings = (*estimate.warnings, *(warning for each in findings for warning in each.warnings))
    analyses = {key: value for each in findings for key, value in each.data.items()}
    metrics |= {name: figure for name, figure in found.items() if name not in metrics}
    return DesignEvaluation(model, estimate, metrics, analyses, tuple(dict.fromkeys(warnings)), batch)


def _figure(name: str, batch: Batch) -> Interval:
    metric = METRICS[name]
    values = [metric.plain(value) for value in metric.compute(batch).ravel().tolist()]
    return Interval(*values) if len(values) == 3 else Interval.exact(values[0])


def _elsewhere(problem: Problem, scenario: str, batch: Batch) -> list[Batch]:
    return list(Scorers(problem)[scenario].elsewhere(batch))
