"""Draw cuts through an image, normalised, with their peaks marked."""

import numpy as np
from matplotlib.figure import Figure
from scipy.signal import find_peaks

from .._core.planes import Image
from .._recipe.profiles import Cut

# Okabe-Ito colours, which read on light and dark alike.
_COLORS = "#56b4e9", "#e69f00", "#009e73", "#cc79a7"
_MARKED_PROMINENCE = 0.1


def draw_profiles(figure: Figure, cuts: list[Cut], foreground: str) -> None:
    # Margins in inches, by hand: automatic layout is too slow to follow a drag.
    width, height = figure.get_size_inches()
    margins = {"left": 0.3 / width, "right": 1 - 0.1 / width, "wspace": 0.06}
    margins |= {"bottom": 0.38 / height, "top": 1 - 0.42 / height}
    for plot, cut in zip(
        figure.subplots(1, 2, sharey=True, gridspec_kw=margins), cuts, strict=True
    ):
        x = cut.axis.values
        (_, raw), (_, smoothed), *results = cut.curves.items()
        low, high = np.fmin.reduce(raw), np.fmax.reduce(raw)
        raw, smoothed = ((curve - low) / (high - low or 1) for curve in (raw, smoothed))
        plot.plot(x, raw, color=foreground, linewidth=0.6, alpha=0.45)
        plot.plot(x, smoothed, color=foreground, linewidth=1.2, label="Data")
        for peak in _peaks(cut.sign * smoothed):
            plot.axvline(x[peak], color=foreground, linewidth=0.6, linestyle="--")
        for (name, curve), color in zip(results, _COLORS, strict=False):
            curve = curve / (np.fmax.reduce(curve) or 1)
            plot.plot(x, curve, color=color, linewidth=1.1, label=name)
            peaks = _peaks(curve)
            plot.plot(x[peaks], curve[peaks], "v", color=color, markersize=4)
        plot.plot(x[cut.at], -0.04, "^", color="limegreen", markersize=6)
        plot.set(facecolor="none", xlim=(x.min(), x.max()), ylim=(-0.08, 1.08), yticks=[0, 1])
        text = {"color": foreground, "fontsize": 8, "parse_math": False}
        plot.set_title(cut.title, pad=3, **text)
        plot.set_xlabel(cut.axis.label, labelpad=1, **text)
        plot.tick_params(colors=foreground, labelsize=7, length=2, pad=2)
        plot.spines[:].set_color(foreground)
    handles, names = plot.get_legend_handles_labels()
    names[3:] = [name.partition(", ")[2] for name in names[3:]]
    figure.legend(
        handles,
        names,
        loc="upper center",
        ncols=len(names),
        frameon=False,
        fontsize=8,
        labelcolor=foreground,
        borderaxespad=0,
        columnspacing=1,
        handlelength=1.2,
    )


def _peaks(curve: Image) -> Image:
    valid = np.flatnonzero(np.isfinite(curve))
    return valid[find_peaks(curve[valid], prominence=_MARKED_PROMINENCE)[0]]
