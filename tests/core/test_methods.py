import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

import napari_curvature as nc
from tests import reference

FOUR = [nc.second_derivative, nc.curvature_1d, nc.laplacian, nc.curvature_2d]
ALL = [*FOUR, nc.minimum_gradient]


def hills(seed=0, shape=(41, 53)):
    return ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 2) + 1


def labelled(values, y, x, units):
    coords = {name: (name, c, {"units": u}) for name, c, u in zip("ab", (y, x), units, strict=True)}
    return xr.DataArray(values, coords, ("a", "b"), attrs={"units": "counts"})


def assert_close(result, expected, tolerance=1e-10):
    np.testing.assert_allclose(result, expected, rtol=0, atol=tolerance * np.nanmax(abs(expected)))


@pytest.mark.parametrize("shape", [(41, 53), (3, 3), (900, 700)])
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-11), (np.float32, 2e-5)])
def test_kernels_equal_the_formulas_up_to_the_border(shape, dtype, tolerance):
    s = hills(shape=shape).astype(dtype)
    signed = {"output": "signed", "spacing": (0.5, 2.0)}
    for result, expected in [
        (nc.second_derivative(s, **signed), reference.second_derivative(s, 2)),
        (nc.second_derivative(s, 0, **signed), reference.second_derivative(s.T, 0.5).T),
        (nc.curvature_1d(s, **signed), reference.curvature_1d(s, 0.1, 2)),
        (nc.curvature_1d(s, 0, a0=0.3, **signed), reference.curvature_1d(s.T, 0.3, 0.5).T),
        (nc.curvature_1d(s, per_curve=True, **signed), reference.curvature_1d(s, 0.1, 2, True)),
        (
            nc.curvature_1d(s, 0, per_curve=True, **signed),
            reference.curvature_1d(s.T, 0.1, 0.5, True).T,
        ),
        (nc.laplacian(s, weight=3, **signed), reference.laplacian(s, 3, 0.5, 2)),
        (nc.curvature_2d(s, weight=3, **signed), reference.curvature_2d(s, 0.01, 3, 0.5, 2)),
        (
            nc.curvature_2d(s, (1, 0), weight=3, **signed),
            reference.curvature_2d(s.T, 0.01, 3, 0.5, 2).T,
        ),
        (nc.minimum_gradient(s)[1:-1, 1:-1], reference.minimum_gradient(s)[1:-1, 1:-1]),
    ]:
        assert result.dtype == dtype
        assert_close(result, expected, tolerance)


@pytest.mark.parametrize("sigma", [3, 12])
def test_float32_with_smoothing_and_gaps_agrees_with_float64(sigma):
    image = hills(shape=(300, 260)).astype(np.float32)
    image[np.random.default_rng(0).random(image.shape) < 0.2] = np.nan
    image[200:, :90] = np.inf
    expected = nc.curvature_2d(image.astype(np.float64), smooth=sigma)
    assert_close(nc.curvature_2d(image, smooth=sigma), expected, 1e-3)


def test_large_a0_gives_the_second_derivative_and_the_laplacian():
    s = hills()
    assert_close(nc.curvature_1d(s, a0=1e12), nc.second_derivative(s))
    assert_close(nc.curvature_2d(s, a0=1e12, weight=2), nc.laplacian(s, weight=2))


def test_small_a0_leaves_only_the_extremum_at_an_unchanged_height():
    y, x = np.ogrid[-20:21, -20:21]
    peak = np.exp(-(x**2 + y**2) / 50).astype(np.float32)
    for a0 in (1e-10, 1e-30):
        result = nc.curvature_2d(peak, a0=a0)
        assert result[20, 20] == pytest.approx(nc.laplacian(peak)[20, 20])
        assert np.sort(result, axis=None)[-2] < 1e-3 * result[20, 20]


def test_a_sphere_has_its_closed_form_mean_curvature():
    radius, (y, x) = (
        5.0,
        np.meshgrid(np.linspace(-2, 2, 201), np.linspace(-2, 3, 401), indexing="ij"),
    )
    cap = np.sqrt(radius**2 - x**2 - y**2)
    # With C0 = 1 the formula is twice the mean curvature, which is 1/R all over a sphere.
    a0 = 1 / np.max((x / cap) ** 2)
    result = nc.curvature_2d(cap, a0=a0, spacing=(4 / 200, 5 / 400))
    np.testing.assert_allclose(result[1:-1, 1:-1], 2 / radius, rtol=1e-4)


@pytest.mark.parametrize("method", FOUR)
def test_outputs(method):
    signed = method(hills(), output="signed")
    np.testing.assert_array_equal(method(hills()), np.maximum(-signed, 0))
    np.testing.assert_array_equal(method(hills(), output="valleys"), np.maximum(signed, 0))


scenes = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 999),
        "missing": st.sampled_from([0, 0.1, 0.5]),
        "smooth": st.sampled_from([(0, 0), (1.5, 2.5), (nc.Boxcar(3, 2), nc.SavitzkyGolay(7))]),
    }
)


def scene_image(scene):
    image = hills(scene["seed"])
    image[np.random.default_rng(scene["seed"]).random(image.shape) < scene["missing"]] = np.nan
    if scene["missing"]:
        image[25:, :20] = np.nan
    return image


@settings(max_examples=40)
@given(scenes, st.sampled_from(FOUR), st.floats(-30, 30), st.floats(-1e3, 1e3))
def test_proportional_to_intensity_and_blind_to_an_offset(scene, method, exponent, offset):
    image, scale = scene_image(scene), 10**exponent
    expected = scale * method(image, smooth=scene["smooth"])
    assert_close(method(scale * (image + offset), smooth=scene["smooth"]), expected, 1e-6)


@settings(max_examples=40)
@given(scenes, st.sampled_from(ALL), st.sampled_from([0, 1, (0, 1)]))
def test_flips_commute(scene, method, flip):
    image, smooth = scene_image(scene), scene["smooth"]
    expected = np.flip(method(image, smooth=smooth), flip)
    assert_close(method(np.flip(image, flip), smooth=smooth), expected, 1e-7)


@settings(max_examples=40)
@given(scenes, st.sampled_from(ALL))
def test_transposition_commutes(scene, method):
    image, smooth = scene_image(scene), scene["smooth"]
    axes = 0 if method in FOUR[:2] else (0, 1)
    assert_close(method(image.T, axes, smooth=smooth[::-1]).T, method(image, smooth=smooth), 1e-7)


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize(("scale", "offset"), [(1e-10, -5e-8), (1e-25, 0), (1e9, 0), (1e25, 0)])
def test_float32_serves_heights_and_counts(method, scale, offset):
    image = (hills() * scale + offset).astype(np.float32)
    assert_close(method(image, smooth=3), method(image.astype(np.float64), smooth=3), 5e-4)


def test_large_integers_lose_their_offset_before_their_precision():
    counts = (hills() * 100).astype(np.int64)
    assert_close(nc.laplacian(counts + 10**9), nc.laplacian(counts), 1e-6)


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize("smooth", [None, 2])
def test_flat_gives_zeros_and_empty_gives_nan(method, smooth):
    assert not method(np.full((20, 30), 0.1, np.float32), smooth=smooth).any()
    assert np.isnan(method(np.full((20, 30), np.nan), smooth=smooth)).all()


@pytest.mark.parametrize("method", FOUR)
@pytest.mark.parametrize("smooth", [None, 3])
def test_no_false_line_along_a_border_or_rim(method, smooth):
    y, x = np.indices((60, 80))
    plane = np.where((y > 40) | (np.hypot(y - 20, x - 40) < 9), np.nan, 2.0 * y - 3 * x)
    result = method(plane, smooth=smooth, output="signed")
    np.testing.assert_array_equal(np.isnan(result), np.isnan(plane))
    assert np.nanmax(abs(result)) < 1e-8


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize("smooth", [None, 2])
def test_every_kind_of_missing_pixel_spoils_no_neighbour(method, smooth):
    image, mask = hills(), np.zeros((41, 53), bool)
    mask[10, 10] = mask[20:25, 30:40] = True
    expected = method(np.where(mask, np.nan, image), smooth=smooth)
    np.testing.assert_array_equal(np.isnan(expected), mask)
    masked = method(np.ma.masked_array(image, mask), smooth=smooth)
    np.testing.assert_array_equal(masked.mask, mask)
    for result in (
        masked.data,
        method(np.where(mask, -np.inf, image), smooth=smooth),
        method(np.where(mask, 1e9, image), smooth=smooth, mask=mask),
    ):
        np.testing.assert_array_equal(result, expected)


def test_a_pixel_with_too_few_neighbours_is_nan():
    curve = np.array([0, 1, 4, np.nan, 16, 25, np.nan, 49, 64, 81])
    expected = [2, 2, 2, np.nan, np.nan, np.nan, np.nan, 2, 2, 2]
    np.testing.assert_array_equal(nc.second_derivative(curve, output="signed"), expected)


def test_minimum_gradient_has_no_rim_and_can_measure_from_the_lowest_point():
    y, x = np.indices((20, 30))
    plane = np.where(y > 15, np.nan, 3.0 * y + 4 * x - 500)
    assert_close(nc.minimum_gradient(plane), plane / 10)
    assert_close(nc.minimum_gradient(plane, from_lowest=True), (plane + 500) / 10)


def test_equivalent_axes_keep_a_round_feature_round():
    y, x = np.linspace(-5, 5, 201), np.linspace(-5, 5, 401)
    bump = labelled(np.exp(-(y[:, None] ** 2 + x**2)), y, x * 10, ("nm", "Å"))
    result = nc.curvature_2d(bump, a0=1)
    assert_close(result[:, 200], result[100, ::2], 2e-3)
    assert float(result.max()) == pytest.approx(4, rel=2e-3)
    assert result.attrs["units"] == "counts/nm²"
    assert_close(nc.curvature_2d(bump, equivalent=False), nc.curvature_2d(bump.values))


def test_inequivalent_axes_are_per_pixel_unless_overridden():
    cut = labelled(hills(), np.arange(41) * 0.002, np.arange(53) * -0.1, ("eV", "deg"))
    assert_close(nc.curvature_2d(cut, ("a", "b")), nc.curvature_2d(cut.values))
    assert_close(
        nc.curvature_2d(cut, equivalent=True), nc.curvature_2d(cut.values, spacing=(0.002, 0.1))
    )
    for name, number, step in (("EDC", 0, 0.002), ("MDC", 1, 0.1), ("b", 1, 0.1)):
        assert_close(nc.curvature_1d(cut, name), nc.curvature_1d(cut.values, number, spacing=step))


@pytest.mark.parametrize("direction", [1, -1])
def test_uneven_axes_are_differentiated_on_their_coordinates(direction):
    y, x = np.geomspace(1, 9, 30)[::direction], np.linspace(0.5, 2, 40) ** 2
    yy, xx = np.meshgrid(y, x, indexing="ij")
    surface = labelled(yy**2 + 3 * xx * yy - 2 * xx**2, y, x, ("nm", "nm"))
    assert_close(nc.second_derivative(surface, "a", output="signed"), np.full(yy.shape, 2.0))
    s_y, s_x = 2 * yy + 3 * xx, 3 * yy - 4 * xx
    p, q = np.array([s_x, s_y]) / max(abs(s_x).max(), abs(s_y).max())
    expected = ((1 + p**2) * 2 - 2 * p * q * 3 - (1 + q**2) * 4) / (1 + p**2 + q**2) ** 1.5
    assert_close(nc.curvature_2d(surface, a0=1, output="signed"), expected)


@pytest.mark.parametrize("dtype", ["?", "u1", ">i2", "i8", "f2", ">f4", ">f8"])
def test_any_dtype_works_and_the_input_is_untouched(dtype):
    image = ((hills() - 1) * 100).clip(0).astype(dtype)
    image.flags.writeable = False
    result = nc.curvature_2d(image, smooth=1)
    assert result.dtype == (np.float64 if dtype == ">f8" else np.float32)
    assert_close(result, nc.curvature_2d(image.astype(float), smooth=1), 1e-4)


def test_a_single_curve_is_a_one_row_image():
    curve = labelled(hills(), np.arange(41), np.arange(53) * 0.5, ("", "eV"))[0]
    result = nc.curvature_1d(curve, "b", smooth=2)
    assert result.dims == ("b",)
    assert_close(result, nc.curvature_1d(curve.values[None], smooth=2, spacing=0.5)[0])


@pytest.mark.parametrize(
    ("method", "arguments", "error", "name"),
    [
        (nc.curvature_2d, {"a0": 0}, ValueError, "a0"),
        (nc.curvature_2d, {"a0": np.nan}, ValueError, "a0"),
        (nc.curvature_2d, {"a0": "big"}, TypeError, "a0"),
        (nc.laplacian, {"weight": -1}, ValueError, "weight"),
        (nc.laplacian, {"axes": (0, 0)}, ValueError, "axes"),
        (nc.laplacian, {"axes": (0, 2)}, ValueError, "axes"),
        (nc.laplacian, {"axes": 0}, ValueError, "axes"),
        (nc.laplacian, {"axes": ("y", "x")}, ValueError, "axes"),
        (nc.laplacian, {"smooth": -1}, ValueError, "smooth"),
        (nc.laplacian, {"smooth": (1, 2, 3)}, ValueError, "smooth"),
        (nc.laplacian, {"smooth": "a lot"}, ValueError, "smooth"),
        (nc.laplacian, {"spacing": (1, 0)}, ValueError, "spacing"),
        (nc.laplacian, {"spacing": 1, "equivalent": False}, ValueError, "spacing"),
        (nc.laplacian, {"output": "bands"}, ValueError, "output"),
        (nc.laplacian, {"mask": np.ones((2, 2), bool)}, ValueError, "mask"),
        (nc.laplacian, {"mask": np.ones((41, 53))}, TypeError, "mask"),
        (nc.laplacian, {"min_significance": -1}, ValueError, "min_significance"),
        (nc.laplacian, {"data": np.ones((2, 9))}, ValueError, "data"),
        (nc.laplacian, {"data": np.ones(9)}, ValueError, "data"),
        (nc.laplacian, {"data": np.ones((9, 9), complex)}, TypeError, "data"),
        (nc.laplacian, {"data": "image.png"}, TypeError, "data"),
        (nc.curvature_1d, {"axis": 2}, ValueError, "axis"),
        (nc.curvature_1d, {"axis": 1.0}, TypeError, "axis"),
        (nc.curvature_1d, {"axis": "EDC"}, ValueError, "axis"),
        (nc.curvature_1d, {"data": np.ones(9), "smooth": (1, 2)}, ValueError, "smooth"),
    ],
)
def test_bad_arguments_are_named(method, arguments, error, name):
    with pytest.raises(error, match=name):
        method(**{"data": hills(), **arguments})


def test_unsorted_coordinates_are_refused():
    shuffled = labelled(hills(), np.roll(np.arange(41.0), 1), np.arange(53), ("eV", "deg"))
    with pytest.raises(ValueError, match="'a' must rise or fall"):
        nc.laplacian(shuffled)
