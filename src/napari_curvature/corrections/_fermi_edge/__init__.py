"""The Fermi-edge finder. Callers use `cut.Cut`; a reader may start with `model` and `odds`.

- `edcs` averages a cut into a few EDCs, and measures their noise.
- `search` goes through the `drops` of the intensity, and returns the likeliest to be the edge.
- `window` takes the part of the EDCs that lies around one drop.
- `model` says what that part looks like with an edge and without one, from the line `shapes`.
- `likelihood` fits a model to a window, and compares two fits.
- `fit` follows a drop until its width, and its `curve` across the angles, have settled.
- `odds` weighs the fitted edge against its rivals, against physics, and by what lies `above` it.

Energies are in eV and rise towards the empty states. Angles run from −1 to 1. A curve is the
Legendre coefficients of a level across the angles. A width is the FWHM of the edge's slope.
"""
