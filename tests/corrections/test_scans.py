import numpy as np
import pytest
import xarray as xr
from scipy import ndimage, special

import napari_curvature as nc
from napari_curvature.corrections import AlignRows, Level, LevelRows, PositiveCurrent, Scars

Y, X = np.indices((200, 256))
RADIUS = np.hypot(Y - 95, X - 135)
SURFACES = {
    "mesa": 10 * special.expit((80 - RADIUS) / 2),
    "dome": 10 * np.sqrt(np.maximum(1 - (RADIUS / 75) ** 2, 0)),
    "pit": -10 * special.expit((80 - RADIUS) / 2),
    "island at the side": 10 * special.expit(-np.maximum(np.abs(Y - 100) - 40, X - 170)),
    "lattice along the rows": sum(
        3 * np.cos(0.7 * (Y * np.cos(angle) + X * np.sin(angle))) for angle in (0, 2.094, 4.189)
    ),
    "grating along the rows": 5 * np.cos(Y / 2),
}


def noise(seed=0):
    return np.random.default_rng(seed).normal(0, 0.05, Y.shape)


def row_artefacts(size):
    u = np.linspace(-1, 1, 256)
    return size * (np.random.default_rng(1).normal(size=(200, 3)) * (1, 0.4, 0.3)) @ [u**0, u, u**2]


@pytest.mark.parametrize("name", SURFACES)
def test_rows_are_aligned_without_shadows(name):
    surface = SURFACES[name]
    error = Level()(LevelRows()(surface + noise() + row_artefacts(0.3)) - surface - noise())
    assert error.std() < 0.15
    # Nothing from row to row is left.
    assert np.median(np.abs(np.diff(error, 2, axis=0))) < 0.03


def test_the_median_does_cast_a_shadow_beside_that_island():
    surface = SURFACES["island at the side"]
    assert (AlignRows()(surface + noise()) - surface).std() > 3


@pytest.mark.parametrize("name", ["mesa", "dome", "lattice along the rows"])
def test_rows_that_have_no_offsets_are_left_alone(name):
    scan = SURFACES[name] + noise()
    assert (LevelRows()(scan) - scan).std() < 0.03


def test_terraces_come_out_flat():
    terraces = np.floor((X + 0.3 * Y) / 50)
    scan = terraces - 0.02 * X - 0.006 * Y + noise()
    assert (Level(fit="slopes")(scan) - terraces).std() < 0.07
    assert (Level()(scan) - terraces).std() > 1


def test_scars_and_jumps_become_missing_and_little_else():
    scan = SURFACES["dome"] + 2 * np.cos(X / 3) * np.cos(Y / 3) + noise() + row_artefacts(0.3)
    is_bad = np.zeros(Y.shape, bool)
    for where in np.s_[30, 40:90], np.s_[120:122, 100:160]:
        scan[where] += 3
        is_bad[where] = True
    scan[60] = np.random.default_rng(2).normal(0, 10, 256)
    scan.ravel()[150 * 256 + 120 :] -= 4
    is_bad[[60, 150]] = True
    missing = np.isnan(Scars()(scan))
    assert missing[is_bad].all()
    assert not missing[~ndimage.binary_dilation(is_bad, np.ones((1, 15)))].any()


@pytest.mark.parametrize(
    "surface",
    [
        5 * np.exp(-(((Y - 100) / 1.5) ** 2)) * (np.abs(X - 100) < 50),
        5.0 * ((Y > 100) & (X < 100)),
        np.exp(-(RADIUS**2) / 800)
        * 50
        * (1 + 0.2 * np.random.default_rng(3).normal(size=(200, 1))),
    ],
    ids=["thin fibril", "sharp edge", "noise that grows with the current"],
)
def test_what_is_no_scar(surface):
    assert np.isnan(Scars()(surface + noise())).mean() < 0.001


def test_the_sign_of_a_current_is_judged_plane_by_plane():
    molecule = SURFACES["dome"] + noise()
    np.testing.assert_array_equal(
        PositiveCurrent()(np.array([-molecule, noise(), molecule])), [molecule, noise(), molecule]
    )


def test_a_fibril_along_the_rows_is_no_offset():
    fibril = 15 * np.exp(-(((Y - 100) / 3) ** 2) / 2)
    scan = xr.DataArray(fibril + noise(), dims=("y", "x"), attrs={"units": "m"})
    assert nc.Recipe.auto(scan).corrections == ()
    # Beside real offsets, its broad foot cannot be told from drift.
    aligned = LevelRows()(fibril + noise() + row_artefacts(0.1))
    assert np.ptp(aligned.mean(axis=1)) > 2 / 3 * 15


def test_a_scan_that_is_stored_as_x_y_has_its_rows_down_the_columns():
    heights = SURFACES["dome"] + noise() + row_artefacts(0.3)
    heights[60, 100:140] += 9
    scan = xr.DataArray(heights, dims=("y", "x"), attrs={"units": "m"})
    usual, turned = nc.enhance(scan, smooth=2), nc.enhance(scan.T, smooth=2)
    assert usual.isnull()[60, 100:140].all()
    np.testing.assert_allclose(turned.T, usual, atol=0.02 * float(usual.max()))


def test_an_amplifiers_offset_does_not_hide_the_sign():
    current = 2 + noise() - 80 * np.exp(-(RADIUS**2) / 200)
    np.testing.assert_array_equal(PositiveCurrent()(current), -current)


@pytest.mark.parametrize("shape", [(40, 17), (131, 131), (512, 329)])
def test_rounding_on_an_exact_plane_is_no_scar_and_no_bow(shape):
    rows, columns = np.indices(shape)
    axes = [
        (name, np.arange(size), {"units": "nm"}) for name, size in zip("yx", shape, strict=True)
    ]
    plane = xr.DataArray(1e-11 * (2 * rows + columns), axes, attrs={"units": "m"})
    assert np.isfinite(nc.corrections.Scars()(plane)).all()
    assert nc.Recipe.auto(plane).corrections == (nc.corrections.Level(1, "slopes"),)
