"""Draw one panel: the image, its axes or scale bar, the Fermi level, traces and a colour bar."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from scipy.ndimage import binary_dilation

from .._core.appearance import ONLY_NOISE, points_up
from .._core.axes import Axis
from .._core.history import steps_of
from .._core.planes import Image
from .color_scales import ColorScale
from .labels import axis_label, is_from_fermi_level, unit_label
from .missing import gaps_within
from .panel import Panel, Traces, edges_of

SMALLEST_TYPE = 7
_ROUND_STEPS = [1, 2, 5, 10]


def draw_panel(plot: Axes, panel: Panel, scale: ColorScale, fermi_line: bool) -> Any:
    """Return the drawn image, for its colour bar."""
    (y, x), (y_span, x_span), (low, high) = panel.axes, panel.spans, scale.limits
    drawn = _draw_pixels(
        plot, scale.convert(panel.values), y, x, cmap=scale.colors, vmin=low, vmax=high
    )
    if (gaps := gaps_within(panel.values, panel.is_scan)).any():
        colors = ListedColormap([scale.gap_color]).with_extremes(bad="none")
        _draw_pixels(plot, np.where(gaps, 0.0, np.nan), y, x, cmap=colors, vmin=0, vmax=1)
    # Where a probe has not been, there is no surface, rather than a deep one.
    plot.set_facecolor("white" if panel.is_scan else scale.background)
    plot.set_xlim(*x_span)
    plot.set_ylim(*sorted(y_span, reverse=not points_up(y)))
    plot.set_box_aspect(panel.box_aspect)

    if panel.look.is_blank:
        text = ONLY_NOISE.replace(" at ", "\nat ").replace(": ", ":\n").replace(" the", "\nthe")
        style: dict[str, Any] = {"color": scale.ink, "size": SMALLEST_TYPE, "in_layout": False}
        plot.text(0.5, 0.5, text, ha="center", va="center", transform=plot.transAxes, **style)
    if panel.is_scan and math.isclose(panel.box_aspect, panel.true_aspect or 0, rel_tol=0.01):
        _draw_scale_bar(plot, x_span[1] - x_span[0], x.unit)
    else:
        _draw_axes(plot, panel)
    for axis, span, draw_line in ((y, y_span, plot.axhline), (x, x_span, plot.axvline)):
        if fermi_line and is_from_fermi_level(axis, panel.image.attrs) and span[0] < 0 < span[1]:
            draw_line(0, color=scale.ink, linewidth=0.5, dashes=(6, 4))
        for corner in _corners(axis, panel):
            draw_line(corner, color=scale.ink, linewidth=0.5, dashes=(1, 3))
    if panel.traces is not None:
        _draw_traces(plot, panel.traces, y, x, scale.trace_color)
    return drawn


def draw_letter(plot: Axes, number: int) -> None:
    letter = chr(ord("a") + number % 26) * (number // 26 + 1)
    plot.annotate(
        f"({letter})",
        (0, 1),
        (3, -3),
        xycoords="axes fraction",
        textcoords="offset points",
        va="top",
        weight="bold",
        bbox={"facecolor": "white", "linewidth": 0, "pad": 1},
        in_layout=False,
    )


def draw_color_bar(plot: Axes, drawn: Any, scale: ColorScale) -> Axes:
    """Return the axes of the bar, which have yet to be put in their place."""
    place = plot.inset_axes((1, 0, 0.05, 1))
    bar = plot.figure.colorbar(drawn, cax=place)
    place.set_axes_locator(None)  # type: ignore[arg-type]
    place.tick_params(labelsize=SMALLEST_TYPE, length=2, pad=1.5)
    low, high = scale.limits
    if scale.is_arbitrary:
        bar.set_ticks([])
        ends = ("Negative", "Positive") if low == -high else ("Low", "High")
        for text, height, side in zip(ends, (0, 1), ("bottom", "top"), strict=True):
            style: dict[str, Any] = {"rotation": 90, "va": side, "size": SMALLEST_TYPE}
            place.annotate(text, (1, height), (2, 0), "axes fraction", "offset points", **style)
        return place
    ticks = MaxNLocator(4, steps=_ROUND_STEPS, min_n_ticks=3).tick_values(low, high)
    slack = (high - low) * 1e-9
    ticks = [tick for tick in ticks if low - slack <= tick <= high + slack]
    bar.set_ticks(ticks, labels=[f"{tick:z.10g}".replace("-", "−") for tick in ticks])
    bar.set_label(unit_label(scale.unit), labelpad=2)
    return place


def _corners(axis: Axis, panel: Panel) -> list[float]:
    """Return the distances at which the path of a cut turns."""
    cuts = [step for step in steps_of(panel.image.attrs) if step.function == "cut_along"]
    if axis.name != "distance" or not cuts:
        return []
    return (cuts[-1].found or {}).get("corners", [])[1:-1]


def _draw_pixels(plot: Axes, image: Image, y: Axis, x: Axis, **style: Any) -> Any:
    y_edges, x_edges = edges_of(y), edges_of(x)
    if y.is_uniform and x.is_uniform:
        extent = x_edges[0], x_edges[-1], y_edges[-1], y_edges[0]
        return plot.imshow(image, extent=extent, origin="upper", aspect="auto", **style)
    return plot.pcolormesh(x_edges, y_edges, image, rasterized=True, **style)


def _draw_axes(plot: Axes, panel: Panel) -> None:
    for side, axis in zip((plot.yaxis, plot.xaxis), panel.axes, strict=True):
        side.set_label_text(axis_label(axis, panel.image.attrs))
        side.set_major_locator(MaxNLocator(steps=_ROUND_STEPS, min_n_ticks=2))
        side.labelpad = 2
    plot.ticklabel_format(useOffset=False)
    plot.tick_params(labelsize=SMALLEST_TYPE, length=2.5, width=0.6, pad=1.5)


def _draw_scale_bar(plot: Axes, width: float, unit: str) -> None:
    longest = width / 3
    decade = 10 ** math.floor(math.log10(longest))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= longest * 1.001)
    is_long = unit == "nm" and length >= 1000
    label = f"{length / 1000:g} µm" if is_long else f"{length:g} {unit}"
    bar = AnchoredSizeBar(
        plot.get_xaxis_transform(),
        length,
        label,
        "lower right",
        size_vertical=0.012,
        pad=0.3,
        sep=2,
        borderpad=0.4,
        fontproperties=FontProperties(size=SMALLEST_TYPE),
    )
    bar.patch.set(alpha=0.8, linewidth=0)
    plot.add_artist(bar)
    plot.set(xticks=[], yticks=[])


def _draw_traces(plot: Axes, traces: Traces, y: Axis, x: Axis, color: str) -> None:
    table, across, up = traces.table, traces.coordinates[x.name], traces.coordinates[y.name]
    is_alone = ~table["line"].duplicated(keep=False).to_numpy()
    is_bridged = np.asarray(table.get("bridged", np.zeros(len(table))), bool)
    for rows in table.groupby("line").indices.values():
        if len(rows) > 1:
            is_closed = "closed" in table and table["closed"].iloc[rows[0]]
            path = np.append(rows, rows[0]) if is_closed else rows
            is_gap = is_bridged[path]
            plot.plot(np.where(is_gap, np.nan, across[path]), up[path], color=color, linewidth=0.6)
            if is_gap.any():
                # With one more point at each end, so that the dots meet the solid line.
                dotted = np.where(binary_dilation(is_gap), across[path], np.nan)
                plot.plot(dotted, up[path], ":", color=color, linewidth=0.6)
    if is_alone.any():
        plot.plot(across[is_alone], up[is_alone], ".", color=color, markersize=2)
