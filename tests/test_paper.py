"""The paper's claims, against values from an independent calculation."""

import numpy as np
import pytest
from scipy.signal import peak_widths
from scipy.spatial import KDTree

import napari_curvature as nc


@pytest.fixture(scope="module")
def cut():
    return nc.samples.arpes(shape=(2001, 2001))


def highest_peak(curve):
    """Return its place, by a parabola through the top, and its FWHM."""
    values, x, top = curve.to_numpy(), curve[curve.dims[0]].to_numpy(), int(np.nanargmax(curve))
    a, b, c = values[top - 1 : top + 2]
    whole = np.array([b], float), np.array([0]), np.array([len(x) - 1])
    width = peak_widths(values, [top], prominence_data=whole)[0][0]
    return x[top] + (a - c) / (2 * (a - 2 * b + c)) * (x[1] - x[0]), width * (x[1] - x[0])


@pytest.mark.parametrize(
    ("kind", "a0", "shift", "width"),
    [
        ("MDC", None, 0.0138, 0.0392),
        ("MDC", 0.1, 0.0018, 0.0169),
        ("MDC", 0.01, 0.0002, 0.0061),
        ("MDC", 0.001, 0.00002, 0.0020),
        ("EDC", None, 0.0229, 0.0084),
        ("EDC", 0.1, 0.0180, 0.0095),
        ("EDC", 0.01, 0.00010, 0.0139),
        ("EDC", 0.001, 0.00001, 0.0046),
    ],
)
def test_shifts_and_widths(cut, kind, a0, shift, width):
    if kind == "MDC":
        curve, maximum = cut.sel(energy=-0.08, method="nearest")[1001:], 0.0718
    else:
        curve, maximum = cut.sel(momentum=-0.12, method="nearest"), -0.0284
    top = highest_peak(curve)[0]
    place, fwhm = highest_peak(nc.curvature_1d(curve, a0=a0) if a0 else nc.second_derivative(curve))
    assert top == pytest.approx(maximum, abs=1e-4)
    assert (place - top, fwhm) == pytest.approx((shift, width), abs=1e-4)


def test_the_band_bottom(cut):
    assert highest_peak(cut[:, 1000])[0] == pytest.approx(-0.1010, abs=1e-4)


def test_curvature_draws_the_character_thinner_and_truer_than_the_laplacian():
    character = nc.samples.character()
    strokes = KDTree(nc.samples.truth(character)[["row", "col"]])
    bright = [
        np.argwhere((result > 0.3 * result.quantile(0.999)).to_numpy())
        for result in (nc.curvature_2d(character), nc.laplacian(character))
    ]
    distances = [strokes.query(pixels)[0].mean() for pixels in bright]
    assert len(bright[0]) < len(bright[1]) / 2
    assert distances[0] < 0.75 * distances[1]
