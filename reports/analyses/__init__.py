"""How each analysis is shown. The module that bears its name has `exhibits(evaluation)`, which reads its JSON."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from reports.exhibits import Exhibit


def exhibits(analysis: str, evaluation: Mapping[str, Any]) -> list[Exhibit]:
    return import_module(f"{__name__}.{analysis}").exhibits(evaluation)
