"""SNDlib networks."""

# SNDlib draws these on a screen. Most lie off the globe anyway, but india35 would pass for degrees.
DRAWN = {
    "atlanta", "di-yuan", "france", "giul39", "india35", "newyork", "norway", "pioro40", "sun", "ta1", "ta2", "zib54",
}  # fmt: skip
