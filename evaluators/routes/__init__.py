"""Routes with limits on hops, length or delay, and detours."""
