"""The vector kernels check no bounds, so every size around their tiles is tried."""

import numpy as np
import pytest
from scipy import ndimage

from napari_curvature._analysis.adaptive.enlarging import enlarged
from napari_curvature._analysis.adaptive.pyramid import Binned
from napari_curvature._analysis.means import gaussian_mean
from napari_curvature._analysis.noise.model import Noise
from napari_curvature._analysis.ridges.errors import PINHOLE_VARIANCE
from napari_curvature._core.axes import axes_of
from napari_curvature._core.pinholes import bridge_pinholes
from napari_curvature._core.surface import smooth_plane
from tests import reference

SIZES = 1, 2, 31, 32, 33, 64, 97


def random(shape, seed=0):
    return np.random.default_rng(seed).random(shape)


def smoothed(image, sigmas):
    return smooth_plane(image, axes_of(image), sigmas).image()


@pytest.mark.parametrize("sigmas", [(0.1, 1.3), (3, 0.1), (12, 20)])
def test_means_are_scipys_at_every_size(sigmas):
    for shape in ((rows, columns) for rows in SIZES for columns in SIZES):
        is_known = (random(shape, 1) < 0.8) | (np.indices(shape).sum(axis=0) == 0)
        sums, shares = (
            ndimage.gaussian_filter(values, sigmas, mode="constant")
            for values in (random(shape) * is_known, 1.0 * is_known)
        )
        mean = gaussian_mean(np.where(is_known, random(shape), np.nan), sigmas)
        np.testing.assert_allclose(mean[is_known], sums[is_known] / shares[is_known], atol=1e-5)


@pytest.mark.parametrize(("dtype", "rounding"), [("f4", 1e-5), ("f8", 1e-10)])
def test_wide_holes_get_the_plane_fit_under_a_window_of_several_tiles(dtype, rounding):
    holes = (random((5, 16), 1) < 0.3).repeat(9, axis=0).repeat(11, axis=1)
    image = np.where(holes, np.nan, random(holes.shape)).astype(dtype)
    expected = reference.plane_fit(image, *map(reference.gaussian_window, (1.5, 9)))
    np.testing.assert_allclose(smoothed(image, (1.5, 9))[6:-6], expected[6:-6], atol=rounding)


@pytest.mark.parametrize("sigmas", [(3, 3), (0.3, 30), (12, 1)])
@pytest.mark.parametrize("known", ["diagonal", "thick diagonal", "row", "disc", "few"])
def test_in_float32_a_tilted_plane_stays_one_on_any_sliver(sigmas, known):
    y, x = np.indices((100, 130))
    is_known = {
        "diagonal": y == x,
        "thick diagonal": abs(y - x) < 2,
        "row": y == 40,
        "disc": np.hypot(y - 50, x - 60) < 45,
        "few": random(y.shape) < 0.01,
    }[known]
    plane = np.where(is_known, 0.003 * y - 0.007 * x, np.nan).astype(np.float32)
    np.testing.assert_allclose(smoothed(plane, sigmas), plane, atol=2e-5)


def test_the_layout_in_memory_does_not_show_and_the_input_is_spared():
    image = (1000 + random((40, 70))).astype(np.float32)
    unaligned = np.frombuffer(b"\0" + image.tobytes(), np.float32, offset=1).reshape(image.shape)
    expected = smoothed(image.copy(), (2, 3))
    for same in (image, np.asfortranarray(image), image.astype(">f4"), unaligned):
        np.testing.assert_array_equal(smoothed(same, (2, 3)), expected)
        np.testing.assert_array_equal(same, unaligned)


@pytest.mark.parametrize("longest", [(6, 6), (0, 3), (5, 1)])
@pytest.mark.parametrize("shape", [(1, 50), (50, 1), (3, 4), (40, 150)])
def test_pinholes_are_bridged_as_by_interp(shape, longest):
    valid = random(shape, 1) < 0.35
    image = np.where(valid, random(shape), np.nan)
    positions = tuple(np.cumsum(0.5 + random(size)) for size in shape)
    bridges = np.full((2, *shape), np.nan)
    for axis, at in enumerate(positions):
        for line, out in zip(
            *(np.moveaxis(a, axis, 1) for a in (image, bridges[axis])), strict=True
        ):
            known = np.flatnonzero(np.isfinite(line))
            for ends in np.column_stack([known[:-1], known[1:]])[
                np.diff(known) <= longest[axis] + 1
            ]:
                out[slice(*ends)] = np.interp(at[slice(*ends)], at[ends], line[ends])
    expected = np.where(valid, image, np.ma.masked_invalid(bridges).mean(axis=0).filled(np.nan))
    bridge_pinholes(image, valid, positions, longest)
    np.testing.assert_allclose(image, expected)


@pytest.mark.parametrize("shape", [(18, 24), (17, 23), (19, 25), (9, 25), (19, 12)])
def test_enlarging_keeps_a_cubic_and_is_otherwise_linear(shape):
    def cubic(y, x):
        return np.outer((y - 3) ** 3 / 50 + 1, (x - 4) ** 3 / 99 - x)

    places = [
        np.arange(new) if new == old else np.minimum(np.arange(new) / 2 - 0.25, old - 0.75)
        for new, old in zip(shape, (9, 12), strict=True)
    ]
    plane = cubic(np.arange(9), np.arange(12))
    np.testing.assert_allclose(enlarged(plane, shape, cubic=True), cubic(*places), atol=1e-4)
    grid = np.meshgrid(*places, indexing="ij")
    linear = ndimage.map_coordinates(plane, grid, order=1, mode="nearest")
    np.testing.assert_allclose(enlarged(plane, shape), linear, atol=1e-4)


def test_a_gap_that_only_a_coarser_grid_bridges_is_the_noisier_for_it():
    image = np.zeros((64, 64), np.float32)
    image[20:30, 20:30] = np.nan
    noise = Noise(np.ones_like(image), [], 1.0)
    coarser = Binned.of(image, axes_of(image), noise).suited_to((3, 3))
    assert coarser.grid.valid.all()
    assert coarser.noise.variance[12, 12] == PINHOLE_VARIANCE**2
