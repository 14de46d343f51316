"""Mean times, mission reliability and availability over time."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from problems.units import format_duration
from reports.analyses.banded import banded
from reports.exhibits import Cell, Exhibit, Plot, Series, Table

_TIMES = {"mtbf": "MTBF", "mttff": "MTTFF", "mttf_no_repair": "MTTF without repair"}
_LABELS = {
    "availability": "Steady-state availability",
    "unavailability": "Steady-state unavailability",
    **_TIMES,
    "mission_reliability": "Mission reliability",
    "mission_unreliability": "Mission unreliability",
    "approximate_mission_unreliability": "  approximated by 1 - exp(-t / MTTFF)",
}


def exhibits(evaluation: Mapping[str, Any]) -> list[Exhibit]:
    time = evaluation["time"]
    shown: list[Exhibit] = [_table(service, time["mission"]) for service in time["services"]]
    if curve := time.get("mission_curve"):
        series = [
            banded("Mission unreliability", curve["time"], curve["unreliability"], curve["bounds"]),
            Series("1 - exp(-t / MTTFF)", curve["time"], curve["approximation"]),
        ]
        title, note = f"Chance of a failure during a mission: {time['service']}", "All parts are up at the start."
        shown.append(Plot(title, "Duration (s)", "Mission unreliability", series, True, True, note))
    if curve := time.get("instantaneous"):
        steady = next(each["unavailability"] for each in time["services"] if each["name"] == time["service"])
        series = [
            banded("At that instant", curve["time"], curve["unreliability"], curve["bounds"]),
            Series("Steady state", [curve["time"][0], curve["time"][-1]], [steady, steady]),
        ]
        title = f"Instantaneous unavailability: {time['service']}"
        shown.append(Plot(title, "Time since all were up (s)", "Unavailability", series, True, True))
    if curve := time.get("parallel_links"):
        series = [Series("Closed form", curve["links"], curve["mttff"], "points")]
        shown.append(Plot("MTTFF against the number of parallel links", "Links", "MTTFF (s)", series, log_y=True))
    return shown


def _table(service: Mapping[str, Any], mission: float | None) -> Table:
    def cell(name: str, value: float | None) -> Cell:
        if name not in _TIMES:
            return value
        return "unlimited" if value is None or math.isinf(float(value)) else format_duration(value)

    bounds, rows = service["bounds"], []
    for name in filter(service.__contains__, _LABELS):
        ends = [cell(name, end) for end in bounds[name]] if name in bounds else [None, None]
        rows.append([_LABELS[name], cell(name, service[name]), *(ends if bounds else [])])
    notes = {"exact": "Exact.", "bounded": "The bounds are certain.", "sampled": "The intervals rest on sampling."}
    note = notes[service["method"]] + (f" The mission lasts {format_duration(mission)}." if mission else "")
    columns = ["Measure", "Value", *(["At least", "At most"] if bounds else [])]
    return Table(f"Measures of time: {service['name']}", columns, rows, note)
