"""Find the outline of what a detector saw, for `DeadMargins` and `Rims`.

- `search` decides, by the axes, which edges make up the outline.
- `edges` measures the edge at one side, along the path that `step_path` traces.
- `unmeasured` finds the zeros that stand for no measurement.
- `sides` turns an image so that each side in turn is the left one.
"""
