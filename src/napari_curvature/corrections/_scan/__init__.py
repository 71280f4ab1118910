"""Measure what a scanning probe adds to its rows, for `LevelRows` and `Scars`.

- `row_offsets` estimates the offsets from the `octaves` of the image, and spares the waves that
  `periodic` finds.
- `streaks` finds the stretches over which the tip left the surface.
- `row_fits` fits a polynomial to each row.
"""
