"""Simulated images whose true bands, contours, ridges and atoms are known.

Each function returns a calibrated `xarray.DataArray`, and `truth` gives what is really in it.
"""

from ._afm_map import afm_map
from ._arpes import arpes
from ._band_map import band_map
from ._character import character
from ._crossing_bands import crossing_bands
from ._fermi_surface import fermi_surface
from ._kinked_bands import kinked_bands
from ._raw_angles import raw_cut, raw_map
from ._stm_lattice import stm_lattice
from ._sts_grid import sts_grid
from ._truth import truth

__all__ = [
    "afm_map",
    "arpes",
    "band_map",
    "character",
    "crossing_bands",
    "fermi_surface",
    "kinked_bands",
    "raw_cut",
    "raw_map",
    "stm_lattice",
    "sts_grid",
    "truth",
]
