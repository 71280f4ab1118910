"""Numbers with errors, from traced lines and from lattices."""

from .._analysis.tracing.table import with_coordinates
from .lines import fitted_curves, measure_lines

__all__ = ["fitted_curves", "measure_lines", "with_coordinates"]
