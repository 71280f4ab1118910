import numpy as np
import pytest
import xarray as xr
from scipy import ndimage, special

import napari_curvature as nc
from benchmarks.probe_scenes import Scan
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


def as_scan(heights, units="m"):
    axes = [(name, np.arange(n), {"units": "nm"}) for name, n in zip("yx", Y.shape, strict=True)]
    return xr.DataArray(heights, axes, attrs={"units": units})


def found(scan):
    return [type(step) for step in nc.Recipe.auto(scan).corrections]


def rod(y, x, angle):
    """One pixel wide and 40 long, with sharp ends."""
    along = (X - x) * np.cos(angle) + (Y - y) * np.sin(angle)
    across = (Y - y) * np.cos(angle) - (X - x) * np.sin(angle)
    return 3 * np.exp(-((across / 0.5) ** 2)) * (np.abs(along) < 20)


@pytest.mark.parametrize(
    "surface",
    [
        *(9.0 * ((gap <= Y % 12) & (Y > 96) & (np.abs(X - 128) < 50)) for gap in (1, 2, 3)),
        rod(30, 50, 0) + rod(80, 150, np.pi / 2) + rod(150, 90, 1),
        3 * np.exp(-(((Y - 90 - X / 25) / 0.8) ** 2)),
        3.0 * (np.random.default_rng(4).random(Y.shape) < 0.004),
        (Y < 60) * np.random.default_rng(4).normal(0, 1, Y.shape),
    ],
    ids=["gap 1", "gap 2", "gap 3", "rods", "shallow line", "particles", "rough patch"],
)
def test_sharp_features_along_the_rows_are_no_scars(surface):
    assert np.isfinite(Scars()(surface + noise())).all()


def test_spikes_go_and_the_rest_of_their_rows_stays():
    is_spike = (Y % 40 == 20) & (X % 20 < 2) & (X > 10)
    missing = np.isnan(Scars()(noise() + 2 * is_spike))
    assert missing[is_spike].all()
    assert not missing[~ndimage.binary_dilation(is_spike, np.ones((1, 9)))].any()


def test_a_streak_that_starts_slowly_goes():
    streak = 4 * np.exp(-(((X - 100) / 15) ** 2)) * (Y == 50)
    missing = np.isnan(Scars()(noise() + streak))
    assert missing[streak > 0.4].all()
    assert missing.sum() <= 256


def restless_rows(first):
    return (first <= Y) * np.cumsum(np.random.default_rng(5).normal(0, 0.3, Y.shape), axis=1)


def test_most_of_a_band_of_bad_rows_goes():
    missing = np.isnan(Scars()(noise() + restless_rows(175)))
    assert missing[175:].mean() > 0.7
    assert not missing[:174].any()


def test_auto_asks_before_it_takes_much_of_a_scan():
    scan = as_scan(noise() + (Y % 4 == 2) * (Y > 20) * 5.0 * (np.abs(X - 20 - Y) < 45))
    with pytest.warns(UserWarning, match="Bad rows and streaks may cover 2"):
        assert Scars not in found(scan)


def test_auto_passes_over_a_trace():
    streak = (Y == 50) * (np.abs(X - 100) < 8)
    assert np.isnan(Scars()(noise() + 0.45 * streak)).any()
    assert Scars not in found(as_scan(noise() + 0.45 * streak))
    assert Scars in found(as_scan(noise() + 3 * streak))


def test_columns_in_which_the_feedback_settles_go():
    missing = np.isnan(Scars()(noise() + row_artefacts(0.3) - 5 * np.exp(-X / 1.5)))
    assert missing[:, :3].all()
    assert not missing[:, 8:].any()


def test_a_band_of_noisy_rows_does_not_hide_the_offsets_of_the_others():
    loud = (Y > 170) * np.random.default_rng(6).normal(0, 2, Y.shape)
    offsets = np.random.default_rng(7).normal(0, 0.04, (200, 1))
    assert LevelRows in found(as_scan(noise() + loud + offsets))


def test_a_current_in_amperes_is_not_levelled():
    ramp = 5 + 0.02 * X + noise()
    assert Level in found(as_scan(ramp))
    assert Level not in found(as_scan(ramp, "A"))


@pytest.mark.parametrize("share", [0.1, 0.25])
def test_particles_do_not_tilt_the_fit_of_heights(share):
    bumps = ndimage.gaussian_filter(np.random.default_rng(8).normal(size=Y.shape), 5) + X / 4000
    particles = 5.0 * (bumps > np.quantile(bumps, 1 - share))
    assert np.abs(Level()(particles + 0.03 * X + noise()) - particles - noise()).max() < 0.02


def lattice(period):
    angles = (0.2, 1.25, 2.29)
    return sum(np.cos(2 * np.pi / period * (X * np.cos(a) + Y * np.sin(a))) for a in angles)


def test_the_smoothing_follows_the_size_of_the_features_without_jumps():
    periods = 12 * 1.06 ** np.arange(13)
    sigmas = [nc.Recipe.auto(as_scan(lattice(period) + noise())).smooth for period in periods]
    assert sigmas / periods == pytest.approx(0.11, rel=0.1)
    assert np.diff(np.log(sigmas)).max() < 0.17


@pytest.mark.parametrize(
    "fine",
    [0.3 * np.cos(X + Y / 2), np.random.default_rng(9).laplace(0, 0.4, Y.shape)],
    ids=["hum", "bursts of noise"],
)
def test_the_smoothing_goes_past_what_is_no_structure(fine):
    assert nc.Recipe.auto(as_scan(lattice(50) + fine + noise())).smooth > 4


@pytest.fixture
def probe(real_data):
    return lambda name: next(iter(nc.read(real_data.parent / f"corpus/probe/{name}.nc").values()))


@pytest.mark.parametrize("name", ["waveguide_coupler", "origami_fibrils", "litho_lines_rhk"])
def test_real_bars_and_lines_stay(probe, name):
    assert np.isfinite(Scars()(probe(name))).all()


def test_the_bad_rows_of_a_real_scan_go(probe):
    missing = np.isnan(Scars()(probe("tip_changes")).to_numpy())[:, 16:]
    assert missing[440:].mean() > 0.6
    assert missing[115:430].mean() < 0.005


@pytest.mark.parametrize("name", ["streaked_rows", "hela_streaks", "si111_step"])
def test_trimming_a_real_scan_keeps_its_picture(probe, name):
    scan, inner = probe(name), np.s_[3:-3, 3:-3]
    pictures = np.array([nc.enhance(scan)[inner][inner], nc.enhance(scan[inner])[inner]])
    assert np.corrcoef(pictures[:, np.isfinite(pictures).all(axis=0)])[0, 1] >= 0.9


def test_a_chance_wave_in_the_slopes_of_the_rows_is_no_lattice():
    assert np.mean(nc.enhance(Scan.random(7019).empty) > 0) < 0.001


def test_both_ends_go_beside_a_streak_that_fills_most_of_its_rows():
    heights = Scan("fibrils", 4, size=(96, 96), seed=3).image
    heights[64:66, 23:86] -= 6e-11
    missing = Scars()(heights).isnull()[64:66]
    assert missing[:, 23:86].all() or (missing[:, :22].all() and missing[:, 87:].all())
