"""The design's reliability as all its links share one p, which runs from 0 to 1."""

import numpy as np

from evaluators.core.estimate import Findings, least_certain
from evaluators.core.request import Request
from evaluators.reliability.assessment import assess_variants
from evaluators.reliability.case import Case
from problems.core.arrays import Floats

# Even steps, then steps by ratio where the nines are.
LINK_Q = (*(step / 20 for step in range(20, 0, -1)), 0.02, 0.01, 0.005, 0.002, 1e-3, 1e-4, 1e-5, 1e-6, 0.0)
EFFORT = 0.25  # for all the points together


def analyse(case: Case) -> Findings:
    """Nodes and risks keep their own probabilities, and avoided links stay down."""
    problem = case.problem
    sharing = np.flatnonzero((case.design[: problem.link_count] > 0) & ~problem.links.avoided)
    own = [condition.of(case.design) for condition in case.model.conditions]
    link_p = [round(1 - q, 12) for q in LINK_Q]

    def replaced(values: Floats, common: float) -> Floats:
        values = values.copy()
        values[sharing] = common
        return values

    variants = [[(replaced(p, up), replaced(q, down)) for p, q in own] for up, down in zip(link_p, LINK_Q, strict=True)]
    request = Request(problem.evaluation, False, case.seed, EFFORT, case.mapper)
    assessments = assess_variants(case.model, case.design, variants, request)
    points = [assessment.design for assessment in assessments]
    curve = {
        "p": link_p,
        "q": list(LINK_Q),
        "reliability": [point.reliability.value for point in points],
        "unreliability": [point.unreliability.value for point in points],
        "bounds": {
            "reliability": [list(point.reliability[1:]) for point in points],
            "unreliability": [list(point.unreliability[1:]) for point in points],
        },
        "method": least_certain(points).method,
    }
    return Findings({"curve": curve})
