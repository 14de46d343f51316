"""Figures as people read them. assets/wording.js does the same for the page."""

from __future__ import annotations

import math

from problems.units import SECONDS
from reports.exhibits import Cell

YEAR = float(SECONDS["y"])
_UNITS = (
    (YEAR, "years"),
    (86400, "days"),
    (3600, "h"),
    (60, "min"),
    (1, "s"),
    (1e-3, "ms"),
    (1e-6, "us"),
    (1e-9, "ns"),
)

STOPS = {
    "complete": "every design was scored",
    "converged": "the front stopped improving",
    "time": "the time ran out",
    "evaluations": "the evaluations ran out",
    "interrupted": "the search was interrupted",
    "infeasible": "no design meets the constraints",
}


def figure(value: float, digits: int = 4) -> str:
    if math.isnan(value):
        return "-"
    if math.isinf(value):
        return "infinite"
    if value == 0 or 1e-3 <= abs(value) < 1e12:
        places = max(digits - 1 - math.floor(math.log10(abs(value) or 1)), 0)
        text = f"{value:,.{places}f}"
        return text.rstrip("0").rstrip(".") if places else text
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):.{digits}g}e{int(exponent)}"


def probability(value: float, complement: float | None = None) -> str:
    """With the digits that it takes to tell it from 1."""
    gap = 1 - value if complement is None else complement
    if not 0 < gap < 0.1:
        return figure(value)
    return f"1 - {figure(gap)}" if gap < 1e-9 else figure(value, 3 - math.floor(math.log10(gap)))


def nines(unreliability: float) -> str:
    """Rounded down, so as never to promise too much."""
    if unreliability <= 0:
        return "infinite"
    return f"{max(math.floor(-10 * math.log10(unreliability) + 1e-9), 0) / 10:.1f}"


def duration(seconds: float) -> str:
    if not math.isfinite(seconds):
        return figure(seconds)
    size, unit = next((each for each in _UNITS if seconds >= each[0]), (1, "s"))
    text = figure(seconds / size, 3)
    return f"{text} {unit.removesuffix('s') if text == '1' and size > 3600 else unit}"


def amount(value: float, unit: str) -> str:
    """A metric's value, by its unit."""
    if unit == "seconds":
        return duration(value)
    return figure(value, 6) if unit == "cost" else probability(value)


def cell(value: Cell) -> str:
    """An entry of an exhibit, whose unit is unknown."""
    if isinstance(value, float):
        return probability(value)
    if isinstance(value, int):
        return f"{value:,}"
    return "" if value is None else str(value)
