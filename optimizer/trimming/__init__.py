"""The cheapest design that meets a reliability target, and proven bounds on its cost."""
