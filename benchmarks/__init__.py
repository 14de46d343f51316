"""Speed and solution quality, as ratios from one run."""
