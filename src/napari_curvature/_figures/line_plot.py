"""Draw the points of a line with their errors, and the fits through them."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._core.appearance import BRIDGED_COLOR
from .._core.planes import Image

# Okabe-Ito colours, which read on light and dark alike.
_POINTS, _FITS = "#56b4e9", ("#e69f00", "#009e73", "#d55e00")
_MOST_BARS = 60


class Quantity(NamedTuple):
    label: str
    values: Image
    errors: Image


class Graph(NamedTuple):
    x: Quantity
    y: Quantity
    is_bridged: Image
    curves: dict[str, Image]
    """Rows of x and y, by their label."""
    title: str = ""
    points_up: bool = True
    keeps_shape: bool = False
    focus: str | None = None
    """The curve to zoom in on."""


def draw_graph(figure: Figure, graph: Graph | None, foreground: str) -> None:
    text: dict[str, Any] = {"color": foreground, "fontsize": 8, "parse_math": False}
    if graph is None:
        figure.text(0.5, 0.5, "Click a line, or its row.", ha="center", **text)
        return
    # Margins in inches, by hand: automatic layout is slow.
    width, height = figure.get_size_inches()
    margins = {"left": 0.58 / width, "right": 1 - 0.08 / width}
    margins |= {"bottom": 0.34 / height, "top": 1 - 0.2 / height}
    plot = figure.subplots(gridspec_kw=margins)
    x, y = graph.x, graph.y
    is_shown = np.isfinite(x.values + y.values)
    if graph.focus in graph.curves:
        is_shown &= _zoom(plot, graph, graph.curves[graph.focus])
    seen, bridged = (np.flatnonzero(is_shown & (graph.is_bridged == b)) for b in (False, True))
    barred = seen[:: len(seen) // _MOST_BARS + 1]
    plot.plot(
        x.values[seen], y.values[seen], ".", color=_POINTS, markersize=2 + 3 * (len(seen) < 40)
    )
    plot.errorbar(
        *(x.values[barred], y.values[barred], y.errors[barred], x.errors[barred]),
        fmt="none",
        ecolor=_POINTS,
        elinewidth=0.7,
    )
    if bridged.size:
        style: dict[str, Any] = {
            "color": BRIDGED_COLOR,
            "markersize": 3,
            "fillstyle": "none",
            "label": "bridged",
        }
        plot.plot(x.values[bridged], y.values[bridged], "o", markeredgewidth=0.6, **style)
    for (label, curve), color in zip(graph.curves.items(), _FITS, strict=False):
        is_straight = len(curve) == 2  # It is short, and a parabola must not hide it.
        width, order = (1.8, 4) if is_straight else (0.8, 3)
        plot.plot(*curve.T, color=color, linewidth=width, label=label, zorder=order)
    if graph.keeps_shape:
        plot.set_aspect("equal", adjustable="datalim")
    plot.yaxis.set_inverted(not graph.points_up)
    plot.set_facecolor("none")
    plot.set_xlabel(x.label, labelpad=1, **text)
    plot.set_ylabel(y.label, labelpad=1, **text)
    plot.ticklabel_format(useOffset=False)
    plot.locator_params(nbins=5)
    plot.tick_params(colors=foreground, labelsize=7, length=2, pad=2)
    plot.spines[:].set_color(foreground)
    figure.text(0.01, 0.99, graph.title, va="top", **text)
    if graph.curves or bridged.size:
        spacing: dict[str, Any] = {
            "borderaxespad": 0,
            "borderpad": 0.1,
            "columnspacing": 1,
            "handlelength": 1.2,
        }
        figure.legend(ncols=4, frameon=False, fontsize=8, labelcolor=foreground, **spacing)


def _zoom(plot: Axes, graph: Graph, curve: Image) -> Image:
    """Show the curve and as much again around it, and return which points are in view."""
    points = np.column_stack([graph.x.values, graph.y.values])
    errors = np.nanmedian([graph.x.errors, graph.y.errors], axis=1)
    margin = np.ptp(curve, axis=0) / 2 + 4 * errors
    low, high = curve.min(axis=0) - margin, curve.max(axis=0) + margin
    plot.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    return ((points > low) & (points < high)).all(axis=1)
