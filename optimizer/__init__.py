"""meshfront."""
