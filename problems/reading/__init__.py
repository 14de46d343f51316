"""From bytes to checked values: decoding, YAML, the places of faults and validation."""
