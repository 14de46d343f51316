"""A reader for each format of topology file."""
