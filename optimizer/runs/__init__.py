"""A whole run: its workers, its checkpoints and its records."""
