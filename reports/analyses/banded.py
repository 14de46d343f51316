"""A series whose points come with intervals, as the analyses store them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from reports.exhibits import Series


def banded(
    name: str,
    x: Sequence[float] | Sequence[str],
    y: Sequence[float],
    bounds: Sequence[Sequence[float]],
    style: Literal["line", "steps", "points", "bars"] = "line",
) -> Series:
    """Exact figures get no band."""
    if all(low == high for low, high in bounds):
        return Series(name, x, y, style)
    return Series(name, x, y, style, [low for low, _ in bounds], [high for _, high in bounds])
