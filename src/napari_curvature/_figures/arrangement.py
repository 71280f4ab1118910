"""Put panels in rows that fill a given width, and make the figure as high as they need.

matplotlib's layouts start from both sides of the figure, and leave holes around fixed aspects.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

MM_PER_INCH = 25.4

# All in millimetres.
_BORDER, _GAP = 0.6, 1.6
_BAR_GAP, _BAR_WIDTH = 1.0, 1.8
_NARROWEST, _HIGHEST = 12.0, 120.0
_AXIS_ROOM, _CELL, _NUMBERS_ROOM = 13.0, 30.0, 9.0
_TICK_SPACING = 7.5
# Ticks and the breaks in titles change with the size of a panel, and that with them.
_ROUNDS = 3


def fitting_columns(count: int, width: float, has_axes: bool, has_numbered_bars: bool) -> int:
    """Return how many panels to put in a row, so that they are readable and the rows even."""
    room, cell = width - _AXIS_ROOM * has_axes, _CELL + _NUMBERS_ROOM * has_numbered_bars
    most = max(1, int(room // cell))
    return math.ceil(count / math.ceil(count / most))


def share_labels(plots: Sequence[Axes], columns: int) -> None:
    """Leave out what the neighbour to the left, or the one below, says already."""
    pairs: list[tuple[Axis, Axis]]
    pairs = [(plots[n].yaxis, plots[n - 1].yaxis) for n in range(len(plots)) if n % columns]
    pairs += [
        (above.xaxis, below.xaxis) for above, below in zip(plots, plots[columns:], strict=False)
    ]
    for side, neighbour in pairs:
        if side.get_label_text() == neighbour.get_label_text():
            side.label.set_visible(False)
            own, other = side.get_view_interval(), neighbour.get_view_interval()
            if np.allclose(own, other, rtol=0, atol=1e-3 * np.ptp(own)):
                side.set_tick_params(label1On=False)


def arrange(
    drawing: Figure,
    titles: Sequence[Sequence[Sequence[str]]],
    bars: Mapping[int, Axes],
    columns: int,
    width: float,
) -> None:
    """`titles` holds for each plot its paragraphs, in pieces between which a line may end."""
    plots = drawing.axes
    rows = math.ceil(len(plots) / columns)
    aspects = np.zeros(rows * columns)
    aspects[: len(plots)] = [plot.get_box_aspect() for plot in plots]
    row_aspects = aspects.reshape(rows, columns).max(axis=1)
    margins = np.zeros((rows * columns, 4))
    margins[0, 0] = min(_AXIS_ROOM, width / 4)
    # Each renderer measures every text anew, and the figure makes one for each size that it has.
    renderer = RendererAgg(1, 1, drawing.dpi)
    for turn in range(_ROUNDS + 1):
        grid = margins.reshape(rows, columns, 4)
        (left, right), (top, bottom) = grid.max(axis=0).T[:2], grid.max(axis=1).T[2:]
        top[1:] += _GAP * (top[1:] > _GAP)  # Or a title would pass for a label of the row above.
        room = width - 2 * _BORDER - _GAP * (columns - 1) - left.sum() - right.sum()
        if room / columns < _NARROWEST:
            raise ValueError(
                f"A width of {width:g} mm has no room for {columns} panel(s) in a row with their "
                "labels; choose a greater width or fewer columns."
            )
        side = min(room / columns, _HIGHEST / row_aspects.max())
        right_ends = np.cumsum(left + side + right + _GAP) - _GAP
        lower_ends = np.cumsum(top + side * row_aspects + bottom + _GAP) - _GAP
        starts = right_ends - right - side + (width - right_ends[-1]) / 2
        tops = lower_ends - bottom - side * row_aspects + _BORDER
        size = np.array([width, lower_ends[-1] + 2 * _BORDER])
        drawing.set_size_inches(*size / MM_PER_INCH)
        for n, plot in enumerate(plots):
            height = side * aspects[n]
            x, y = starts[n % columns], size[1] - tops[n // columns] - height
            plot.set_position(tuple(np.array([x, y, side, height]) / np.tile(size, 2)))
            if n in bars:
                box = np.array([x + side + _BAR_GAP, y, _BAR_WIDTH, height])
                bars[n].set_position(tuple(box / np.tile(size, 2)))
            if turn < _ROUNDS:
                plot.locator_params(nbins=int(np.clip(side / _TICK_SPACING, 3, 7)))
                _wrap(plot.title, titles[n], plot.bbox.width, renderer)
                margins[n] = _margins(plot, renderer) * MM_PER_INCH / drawing.dpi


def _margins(plot: Axes, renderer: RendererBase) -> np.ndarray:
    """Return how far labels and the colour bar stand out to the left, right, top and bottom."""
    inner, outer = plot.bbox, plot.get_tightbbox(renderer, bbox_extra_artists=plot.child_axes)
    assert outer is not None
    sides = inner.x0 - outer.x0, outer.x1 - inner.x1, outer.y1 - inner.y1, inner.y0 - outer.y0
    return np.array(sides)


def _wrap(
    title: Text, paragraphs: Sequence[Sequence[str]], pixels: float, renderer: RendererBase
) -> None:
    def fits(text: str) -> bool:
        title.set_text(text)
        return title.get_window_extent(renderer).width <= pixels

    lines: list[str] = []
    for first, *pieces in paragraphs:
        lines.append(first)
        for piece in pieces:
            if fits(longer := f"{lines[-1]} {piece}"):
                lines[-1] = longer
            else:
                lines.append(piece)
    title.set_text("\n".join(lines))
