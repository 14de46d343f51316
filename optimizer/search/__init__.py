"""The search of one scenario: goals, archives, repair, pymoo generations and complete enumeration."""
