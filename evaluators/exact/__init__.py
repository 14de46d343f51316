"""Exact reliability: reductions, orderings, decision diagrams and the hop-state sweep."""
