"""Local search on exact gradients: add a patch of candidates to a design, then trim it back."""
