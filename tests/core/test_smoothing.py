import numpy as np
import pytest
from scipy import ndimage, signal

import napari_curvature as nc
from napari_curvature._core.axes import Axis, axes_of
from napari_curvature._core.smoothers import smoother_pair
from napari_curvature._core.surface import smooth_plane
from tests import reference

SMOOTHERS = [0.4, 2.5, (0, 3), (4, 0), 40, nc.Boxcar(5, 3), nc.Boxcar(4), nc.SavitzkyGolay(9, 3)]


def smoothed(image, smooth, axes=None):
    return smooth_plane(image, axes or axes_of(image), smoother_pair(smooth)).image()


def noise(shape=(70, 90)):
    return np.random.default_rng(0).normal(size=shape)


def gaps(name, shape):
    y, x = np.indices(shape)
    scattered = np.random.default_rng(1).random(shape)
    return {
        "none": y < 0,
        "pinholes": scattered < 0.2,
        "mostly missing": scattered < 0.7,
        "wedge": x < 0.6 * y - 5,
        "aborted mid-row": y * shape[1] + x > 30.4 * shape[1],
        "round detector": np.hypot(y - 35, x - 45) > 30,
        "dead columns": (x > 40) & (x < 44),
    }[name]


@pytest.mark.parametrize("shape", [(70, 90), (700, 2300)])
def test_gaussian_is_scipys_away_from_the_border(shape):
    image = noise(shape)
    expected = ndimage.gaussian_filter(image, (2, 3.3))
    np.testing.assert_allclose(
        smoothed(image, (2, 3.3))[8:-8, 13:-13], expected[8:-8, 13:-13], atol=1e-13
    )


def test_boxcar_is_a_repeated_running_mean():
    image = expected = noise()
    for _ in range(3):
        expected = ndimage.uniform_filter(expected, (5, 3))
    result = smoothed(image, (nc.Boxcar(5, 3), nc.Boxcar(3, 3)))
    np.testing.assert_allclose(result[6:-6, 3:-3], expected[6:-6, 3:-3], atol=1e-13)


def test_even_boxcar_stays_centred():
    spike = np.zeros((1, 21))
    spike[0, 10] = 8
    np.testing.assert_allclose(smoothed(spike, nc.Boxcar(4))[0, 7:14], [0, 1, 2, 2, 2, 1, 0])


def test_savitzky_golay_is_scipys_inside_and_keeps_polynomials_at_the_ends():
    image, smoother = noise(), (0, nc.SavitzkyGolay(11, 4))
    expected = signal.savgol_filter(image, 11, 4)
    np.testing.assert_allclose(smoothed(image, smoother)[:, 5:-5], expected[:, 5:-5], atol=1e-11)
    quartic = np.linspace(-1, 2, 40)[None] ** 4
    np.testing.assert_allclose(smoothed(quartic, smoother), quartic, atol=1e-11)


@pytest.mark.parametrize("gap", ["none", "aborted mid-row", "round detector"])
def test_rims_get_the_local_plane_fit(gap):
    image = np.where(gaps(gap, (70, 90)), np.nan, noise())
    expected = reference.plane_fit(image, *map(reference.gaussian_window, (1.0, 1.5)))
    result = smoothed(image, (1.0, 1.5))
    # Within reach of two borders the two 1D fits add a twist, so leave out the top and bottom.
    np.testing.assert_allclose(result[4:-4, 6:-6], expected[4:-4, 6:-6], atol=1e-10)
    np.testing.assert_allclose(result[4:25], expected[4:25], atol=1e-10)
    np.testing.assert_allclose(result[:, 6:-6][:4], expected[:, 6:-6][:4], atol=1e-10)


@pytest.mark.parametrize("smooth", SMOOTHERS, ids=str)
@pytest.mark.parametrize(
    "gap",
    [
        "none",
        "pinholes",
        "mostly missing",
        "wedge",
        "aborted mid-row",
        "round detector",
        "dead columns",
    ],
)
@pytest.mark.parametrize("uneven", [False, True])
def test_a_tilted_plane_stays_one_up_to_every_rim(smooth, gap, uneven):
    y, x = np.arange(70.0), np.arange(90.0)
    if uneven:
        y, x = y**1.3, 100 - x - np.sin(x) / 2
    plane = np.where(gaps(gap, (70, 90)), np.nan, 5 + 0.3 * y[:, None] - 0.7 * x)
    result = smoothed(plane, smooth, (Axis("y", y), Axis("x", x)))
    np.testing.assert_allclose(result, plane, atol=1e-6)


def test_smoothing_one_axis_does_not_mix_the_curves():
    rows = np.where(gaps("pinholes", (70, 90)), np.nan, noise((70, 1)) * np.ones(90))
    np.testing.assert_allclose(smoothed(rows, (0, 3)), rows, atol=1e-10)


@pytest.mark.parametrize(
    ("build", "error", "name"),
    [
        (lambda: nc.Boxcar(0), ValueError, "width"),
        (lambda: nc.Boxcar(2.5), TypeError, "width"),
        (lambda: nc.Boxcar(3, 0), ValueError, "passes"),
        (lambda: nc.SavitzkyGolay(4), ValueError, "window"),
        (lambda: nc.SavitzkyGolay(5, 5), ValueError, "order"),
    ],
)
def test_bad_smoothers_name_the_argument(build, error, name):
    with pytest.raises(error, match=name):
        build()
