"""Tell lines from blobs, and from the texture of a substrate."""

import numpy as np
from scipy import stats

from ..ridges.field import Field
from .ends import Ends
from .pieces import Piece, stretches
from .plane import Plane

_BLOB = 2.5
"""In widths. The crest of a round or oval bump runs on for less than this."""
_LONGEST_TEXTURE = 12.0
"""In widths. The ridges of a random surface turn or end sooner."""
_ROUGHNESSES = 4.0
_CONTRAST = 4.0


def without_blobs(plane: Plane, pieces: list[Piece]) -> list[Piece]:
    """A line that a rim cuts off may be twice as long as it looks. One that is held at both ends,
    by rims or as a link in a network, is no blob however short it is."""
    if not pieces:
        return pieces
    ends = Ends(plane, pieces)
    is_loose = ends.is_free.copy()
    if plane.is_surface:
        is_loose[[contact.end for contact in ends.contacts()]] = False
    least = _BLOB * ends.is_free.reshape(-1, 2).mean(axis=1) * is_loose.reshape(-1, 2).any(axis=1)
    # A cut is framed around its bands, which may be nearly as broad as they are long.
    framed = np.inf if plane.is_surface else min(plane.image.shape) / 4
    return [
        piece
        for piece, bound in zip(pieces, least.clip(0.5), strict=True)
        if piece.curve.closed or piece.slenderness >= bound or np.sum(~piece.curve.bridged) > framed
    ]


def without_texture(field: Field, pieces: list[Piece]) -> list[Piece]:
    """Leave out the crests that are within the substrate's roughness and far below what lies on it.

    Where nothing stands out of the roughness, as in a dense network, all is kept.
    """
    lines = [piece for piece in pieces if piece.slenderness >= _BLOB]
    if not lines:
        return pieces
    width = np.median(np.concatenate([line.width for line in lines]))
    rough = _ROUGHNESSES * _roughness(field, round(1.5 * width))
    standing = [line.height for line in lines if np.median(line.height) > rough]
    if not standing:
        return pieces
    least = min(rough, float(np.median(np.concatenate(standing))) / _CONTRAST)
    kept = []
    for piece in pieces:
        is_low = piece.height < least
        is_faint_line = np.sum(is_low / piece.width) > _LONGEST_TEXTURE
        kept += stretches(piece, ~is_low | is_faint_line)
    return kept


def _roughness(field: Field, lag: int) -> float:
    """Return the standard deviation of the smoothed surface over this distance, beyond noise.

    Medians make it that of the substrate, for as long as most of the image is bare.
    """
    surface = field.surface.centred / field.noise.scale
    steps = [(lines[lag:] - lines[:-lag])[::2, ::2] for lines in (surface, surface.T)]
    known = [step[np.isfinite(step)] for step in steps]
    spreads = [stats.median_abs_deviation(step, scale="normal") for step in known if step.size]
    noise = np.median(field.error(0, 0)[field.surface.valid])
    return float(np.sqrt(max(max(spreads, default=0) ** 2 / 2 - noise**2, 0)))
