"""Decide which edges of an image make up the outline of its detector.

The spectrum has steps too: a Fermi edge, time zero, the border of a terrace. What tells them from
an outline depends on the axis that they cross.
"""

import re
from typing import Literal

import numpy as np

from ..._analysis.binning import binned
from ..._core.appearance import points_up
from ..._core.axes import Axis
from ..._core.planes import Image
from .edges import HALF_FALL, Edge, find_edge, find_glare, has_dim_first_line
from .sides import border, mark_leading, sides

Outline = tuple[tuple[float, ...], ...]
"""For each of the four `sides`, the `depths` of its `Edge`, or none."""
Role = Literal["slit", "energy", "unknown", "swept"]
Verdict = Literal["yes", "maybe", "no"]

NO_OUTLINE: Outline = ((), (), (), ())
_GRID = 256
"""The search runs on a copy with at most so many pixels each way."""
_BLOCKS = 32
"""Its levels of dark and bright are those of so many blocks each way."""
_MARGIN_REACH, _RIM_REACH = 0.3, 1 / 16
"""How deep an edge may lie, as a share of the image."""
_MARGIN_STEP, _RIM_STEP = 0.1, 0.02
"""The least strength of a step: a sharp fall by about a quarter, and by a tenth."""
_SURE_RISK, _DOUBTFUL_RISK = 0.08, 0.2
"""The limits of `_risk`. The first allows 8% of the image at half the intensity."""
_QUIETER = 0.85
"""An illumination dims the noise too. The ground of a scan is as noisy as what stands on it."""
_ROUND = 0.035
"""A round detector's rim bends more than this, and the Fermi edge of a straight slit less."""
_STEEP = 0.15
"""What slants more than this may be a band, unless the opposite side has an edge too."""
_FLAT_FLOOR = 20
"""A camera's offset is taken to lie this many times the spread of its darkest tenth below it."""


def roles_of(axes: tuple[Axis, Axis]) -> tuple[Role, Role]:
    """Say what each axis is to the detector. One that is swept, as a voltage is, has no outline."""

    def role(axis: Axis, other: Axis) -> Role:
        if axis.kind in ("angle", "momentum"):
            return "slit"
        if axis.kind == "energy":
            return "energy"
        if re.search(r"pixel|slice|channel|\bpx\b", axis.label.lower()):
            return "slit" if other.kind == "energy" else "unknown"
        return "swept" if axis.unit or axis.kind == "voltage" else "unknown"

    return role(*axes), role(*axes[::-1])


def is_detector_plane(axes: tuple[Axis, Axis]) -> bool:
    """Whether an image with these axes can have an outline."""
    roles = roles_of(axes)
    return "slit" in roles or ("unknown" in roles and "swept" not in roles)


def find_margins(image: Image, axes: tuple[Axis, Axis]) -> tuple[Outline, Outline]:
    """Return the sides that are surely the outline, and all that may be."""
    roles = roles_of(axes)
    light = _light(image, is_camera_frame="slit" not in roles) if is_detector_plane(axes) else None
    if light is None:
        return NO_OUTLINE, NO_OUTLINE
    sure, possible = list(NO_OUTLINE), list(NO_OUTLINE)
    for first, axis, role in zip((0, 2), axes, roles, strict=True):
        if role == "swept":
            continue
        edges = [
            find_edge(side, _MARGIN_REACH, _MARGIN_STEP, near_border=role == "energy")
            for side in sides(light)[first : first + 2]
        ]
        for end, edge in enumerate(edges):
            if edge:
                verdict = _verdict(edge, edges[1 - end], role, _is_fermi_side(axis, end))
                sure[first + end] = edge.depths if verdict == "yes" else ()
                possible[first + end] = edge.depths if verdict != "no" else ()
    return tuple(sure), tuple(possible)


def _verdict(edge: Edge, opposite: Edge | None, role: Role, is_fermi_side: bool) -> Verdict:
    """Is this edge a part of the outline? `role` is that of the axis that it crosses."""
    may_be_a_contour = edge.bend > _ROUND and not _is_round(edge)
    if _risk(edge) > (_SURE_RISK if may_be_a_contour else _DOUBTFUL_RISK):
        return "no"
    is_paired = (
        opposite is not None
        and _risk(opposite) <= _DOUBTFUL_RISK
        and abs(edge.bend - opposite.bend) < _ROUND
    )
    match role:
        case "slit":
            is_typical = is_paired or _is_round(edge) or edge.slant < _STEEP
        case "energy" if _is_round(edge) and (_is_round(opposite) or not is_fermi_side):
            is_typical = True  # A Fermi edge may be bent too, but has no rim opposite it.
        case "unknown" if edge.noise < _QUIETER:
            is_typical = is_paired or _is_round(edge)
        case _:
            return "no"
    if is_typical:
        return "yes" if _risk(edge) <= _SURE_RISK else "maybe"
    # A narrow strip is seldom the dark above a Fermi edge, or beside a band.
    return "maybe" if edge.area < _RIM_REACH else "no"


def find_rims(image: Image, axes: tuple[Axis, Axis]) -> Outline:
    """Return the sides at which the intensity fades or glares just before the border."""
    if (light := _light(image, is_camera_frame=False)) is None:
        return NO_OUTLINE
    outline = list(NO_OUTLINE)
    for number, (side, small) in enumerate(zip(sides(image), sides(light), strict=True)):
        if _is_fermi_side(axes[number // 2], end=number % 2):
            continue
        edge = find_edge(small, _RIM_REACH, _RIM_STEP, near_border=False)
        if edge and edge.slant < HALF_FALL and _risk(edge) <= _SURE_RISK:
            outline[number] = edge.depths
        elif axes[number // 2].kind != "energy" and (depth := find_glare(small, _RIM_REACH)):
            outline[number] = (depth,)  # Along an energy's end, it would be a flat band.
        elif has_dim_first_line(side):
            outline[number] = (1 / side.shape[1],)
    return tuple(outline)


def beyond(outline: Outline, is_missing: Image) -> Image:
    """Return which pixels of an image lie outside the outline."""
    outside = np.zeros(is_missing.shape, bool)
    for depths, side, gaps in zip(outline, sides(outside), sides(is_missing), strict=True):
        if depths:
            height, width = side.shape
            places = (np.arange(height) + 0.5) / height
            counts = width * np.interp(places, np.linspace(0, 1, len(depths)), depths)
            mark_leading(side, border(gaps) + counts.round().astype(int))
    return outside


def _light(image: Image, is_camera_frame: bool) -> Image | None:
    """Return a small copy in which 0 is dark, or None if the values are no intensities."""
    small = binned(image, (_GRID, _GRID)).astype(float)
    coarse = binned(small, (_BLOCKS, _BLOCKS), least_known=0.5)
    if not np.isfinite(coarse).any():
        return None
    darkest, dark, bright = np.quantile(coarse[np.isfinite(coarse)], [0.01, 0.1, 0.99])
    if darkest < -bright / 10:  # More than a subtracted background leaves.
        return None
    if is_camera_frame:
        small -= max(darkest - _FLAT_FLOOR * (dark - darkest), 0)
    return small


def _risk(edge: Edge) -> float:
    """The larger a surround is, the darker it must be."""
    return edge.area * edge.surround / (1 - edge.surround)


def _is_round(edge: Edge | None) -> bool:
    """Whether it is the rim of a round detector, which is bent and about touches the border."""
    if edge is None:
        return False
    return edge.bend > _ROUND and edge.middle < 2 * HALF_FALL and edge.slant < _MARGIN_REACH


def _is_fermi_side(axis: Axis, end: int) -> bool:
    """Whether the empty states are at this end of the axis, which is 0 or 1."""
    return axis.kind == "energy" and bool(end) == (points_up(axis) == (axis.step > 0))
