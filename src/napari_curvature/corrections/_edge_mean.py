"""Fit one straight Fermi edge to the mean EDC, around whatever the user has typed."""

import numpy as np
from scipy import ndimage

from .._core.planes import Image
from ._edge_profile import fit_over_background, occupation
from ._peaks import positive_peaks

NO_EDGE = "No Fermi edge was found in this image; give its level and width."


def fit_mean_edge(
    energy: Image, edc: Image, level: float | None, width: float | None, thermal_share: float | None
) -> list[float]:
    """Return level, width and thermal share. `energy` rises towards the empty states."""
    is_typed = level is not None and width is not None
    if level is None or width is None:
        found = _find_edge(energy, edc, level)
        level, width = found[0] if level is None else level, width or found[1]
    best = [level, width, thermal_share or 0.7]
    for _ in range(3):  # The window follows the edge.
        fit = _fit_edge(energy, edc, best)
        if fit is None and not is_typed:
            raise ValueError(NO_EDGE)
        best = fit or best
    return best


def _find_edge(energy: Image, edc: Image, near: float | None) -> tuple[float, float]:
    """Return place and width of the last clear drop, or of the drop nearest to `near`."""
    if len(edc) < 10:
        raise ValueError(NO_EDGE)
    blur = max(len(edc) / 200, 1)
    drop = -ndimage.gaussian_filter1d(edc, blur, order=1, mode="nearest")
    peaks, edges = positive_peaks(drop), []
    is_clear = peaks.prominences >= 0.1 * np.abs(drop).max()
    for peak, pixels in zip(peaks.at[is_clear], peaks.widths[is_clear], strict=True):
        reach = int(1.5 * pixels) + 1
        below, beyond = edc[max(peak - reach, 0) : peak].mean(), edc[peak + reach // 2 :]
        if beyond.size and beyond[:reach].mean() < 0.6 * below:
            edges.append((float(energy[peak]), float(pixels * np.diff(energy).mean())))
    if not edges:
        raise ValueError(NO_EDGE)
    return edges[-1] if near is None else min(edges, key=lambda edge: abs(edge[0] - near))


def _fit_edge(energy: Image, edc: Image, start: list[float]) -> list[float] | None:
    """Fit level, width and thermal share, under a sloping spectrum and over a background."""
    level, width, _ = start
    step = np.diff(energy).mean() if len(energy) > 1 else np.inf
    window = np.abs(energy - level - width) <= max(3.5 * width, 6 * step)
    if window.sum() < 7 or not edc[window].any():
        return None
    x, y = (energy[window] - level) / width, edc[window] / np.abs(edc[window]).max()

    def design(scaled: Image) -> list[Image]:
        edge = occupation((x - scaled[0]) / scaled[1], scaled[2])
        return [edge, edge * x]

    bounds = [-1, 0.5, 0.05], [1.0, 2, 1]
    scaled, _, _ = fit_over_background(design, y, np.ones_like(y), [[0, 1, start[2]]], bounds, 1e-8)
    return [float(level + scaled[0] * width), float(scaled[1] * width), float(scaled[2])]
