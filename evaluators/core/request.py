"""What a caller wants of an assessment."""

from typing import NamedTuple

from evaluators.core.parallel import Mapper
from problems.core.settings import EvaluationSettings

EXACT_SIZE = 1_000_000_000  # BDD nodes, times the effort: about the work that bounds would take


class Request(NamedTuple):
    """What is wanted of an assessment. `effort` scales the work, which is counted, so that a seed fixes the result."""

    settings: EvaluationSettings
    importance: bool = False
    seed: int = 1
    effort: float = 1.0
    mapper: Mapper = map

    @property
    def allows_exact(self) -> bool:
        return self.settings.method in ("auto", "exact")

    @property
    def max_size(self) -> int | None:
        """Of what may be compiled."""
        return None if self.settings.method == "exact" or self.effort >= 1 else int(EXACT_SIZE * self.effort)
