"""Functions that give an array new axes, and record how in its history."""

from .cropping import crop
from .energy import align_fermi
from .kinetic import why_missing
from .line_cuts import cut_along
from .momentum import Needs, momentum_assumption, momentum_needs, to_momentum
from .replaying import replay
from .symmetry import suggest_normal
from .wording import reworded

__all__ = [
    "Needs",
    "align_fermi",
    "crop",
    "cut_along",
    "momentum_assumption",
    "momentum_needs",
    "replay",
    "reworded",
    "suggest_normal",
    "to_momentum",
    "why_missing",
]
