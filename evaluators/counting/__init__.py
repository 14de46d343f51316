"""Other number systems on the decision diagram: counts of failure sets, and probabilities by their size."""
