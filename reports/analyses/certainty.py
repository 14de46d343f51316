"""How a table shows that its figures are not exact."""

from __future__ import annotations

NOTES = {"exact": "", "bounded": " The bounds are certain.", "sampled": " The intervals rest on sampling."}


def interval_columns(method: str) -> list[str]:
    return [] if method == "exact" else ["At least", "At most"]
