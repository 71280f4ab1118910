"""Measure the gain that draws stripes, for `Stripes` and `Flicker`.

- `strips` averages an image along the stripes, after `slant` has set them upright.
- `ripple` finds the random stripes that are everywhere, and `flaws` the single ones.
- `stored` writes the gain of a stack as text, also for `Mesh`.
"""
