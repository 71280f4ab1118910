"""A second measurement of real bands: Lorentzians on a sloping background, fitted to the MDCs."""

import numpy as np
import pandas as pd
from scipy import optimize

_BINNED_ROWS = 5
_REACH = 1.5
"""In widths of the band, to each side."""


def _model(x: np.ndarray, centre: float, width: float, *linear: float) -> np.ndarray:
    height, level, tilt = linear
    return height / (1 + (2 * (x - centre) / width) ** 2) + level + tilt * x


def against_mdc_fits(image: np.ndarray, points: pd.DataFrame) -> pd.DataFrame:
    """Return how far the points lie from the fitted peaks along the rows, and the errors of both.

    Only steep stretches count that have no other line within the reach of the fit.
    """
    rows = []
    for number, line in points.groupby("line"):
        others = points[points["line"] != number]
        slopes = np.gradient(line["col"]) / np.gradient(line["row"]).round(6).clip(-1, 1)
        is_used = (np.abs(slopes) < 2) & ~line["bridged"]
        for point, slope in list(zip(line[is_used].itertuples(), slopes[is_used], strict=True))[
            ::5
        ]:
            row, stretch = round(point.row), np.hypot(1, slope)
            col, width = point.col + slope * (row - point.row), point.width * stretch
            beside = others["col"][(others["row"] - row).abs() < 2]
            block = image[max(row - _BINNED_ROWS // 2, 0) : row + _BINNED_ROWS // 2 + 1]
            x = np.arange(image.shape[1]) - col
            inside = (np.abs(x) < _REACH * width) & np.isfinite(block).all(axis=0)
            is_whole = inside.sum() >= max(2 * _REACH * width - 2, 8) and len(block) == _BINNED_ROWS
            if not is_whole or ((beside - col).abs() < (_REACH + 0.5) * width).any():
                continue
            mdc = block.mean(axis=0)[inside] / point.height
            start = 0, width, 1, mdc.min(), 0
            try:
                fit = optimize.curve_fit(_model, x[inside], mdc, start)[0]
            except RuntimeError:
                continue
            rows.append((number, row, fit[0], point.error * stretch))
    table = pd.DataFrame(rows, columns=["line", "row", "miss", "error"])
    # A detector's noise is correlated, so a fit's own error is too small. Its scatter is not.
    steps = table.groupby("line")["miss"].diff(2).abs()
    table["fit_error"] = steps.groupby(table["line"]).transform("median").fillna(0) / 0.954
    return table
