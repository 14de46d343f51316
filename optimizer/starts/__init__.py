"""Warm starts: designs from heuristics, to seed the search."""
