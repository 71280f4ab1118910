import numpy as np
import pytest
import xarray as xr
from scipy import ndimage, special

import napari_curvature as nc
from napari_curvature.corrections import DeadMargins, Rims
from tests.corrections.scenes import E, K, X, Y, as_cut, counted, counts, lorentzian

OCCUPIED = special.expit(-E / 0.01) + 0.01
SPECTRUM = (100 + 400 * lorentzian(E + 0.9 - 3 * K**2, 0.1)) * OCCUPIED


def lit(depth):
    """The illumination at this distance inside an outline, with a glare and a dim surround."""
    return 0.05 + special.expit(depth / 0.006) * (1 + np.exp(-depth.clip(0) / 0.02))


def lost(image, step=None):
    return np.isnan(np.asarray((step or DeadMargins())(image))) & ~np.isnan(np.asarray(image))


def with_axes(image, unit, names=("y", "x")):
    places = (np.linspace(-1, 1, size) for size in image.shape)
    return xr.DataArray(
        image, [(n, at, {"units": unit}) for n, at in zip(names, places, strict=True)]
    )


def steps_of(data, kind=DeadMargins):
    return [step for step in nc.Recipe.auto(data).corrections if isinstance(step, kind)]


@pytest.mark.parametrize("dead", [X < Y / 4, np.hypot(Y - 75, X - 100) > 90, Y < 2, X > 180])
@pytest.mark.parametrize("level", [3, 300])
def test_dead_areas_go_with_no_more_than_their_rim(dead, level):
    missing = np.isnan(DeadMargins()(counts(level * ~dead)))
    assert missing[dead].mean() > 0.98
    assert missing[~dead].mean() < 0.2


def test_a_soft_glaring_slit_end_draws_no_band():
    depth = X - 8 - Y / 15
    lit = 0.02 + 1 / (1 + np.exp(-depth)) + 0.6 * np.exp(-((depth - 5) ** 2) / 18)
    cut = as_cut(counts(400 * lit))
    assert (nc.laplacian(cut, smooth=2, min_significance=6) > 0).sum() > 300
    assert (nc.laplacian(DeadMargins()(cut), smooth=2, min_significance=6) > 0).sum() == 0


@pytest.mark.parametrize(
    "image",
    [
        counts(0.3),
        counts(50 * np.exp(-((X - 100) ** 2) / 400)),
        nc.samples.arpes(),
        nc.samples.arpes(counts=20),
        nc.samples.kinked_bands(),
        nc.samples.kinked_bands(counts=None),
        nc.samples.kinked_bands(counts=1e5),
        as_cut(counts(300 * np.exp(-((np.hypot(Y - 75, X - 100) - 80) ** 2) / 60))),
        as_cut(counts(300 * np.exp(-((X - 10) ** 2) / 20) + 30)),
        as_cut(np.where(X < Y / 5, np.nan, counts(2))),
        nc.samples.character(),
    ],
)
def test_true_zeros_stay(image):
    np.testing.assert_array_equal(DeadMargins()(image), image)


def test_a_dim_round_rim_draws_no_band_and_the_fermi_edge_stays():
    radius = np.hypot((Y - 73) / 78, (X - 102) / 125)
    lit = 0.05 + 1 / (1 + np.exp((radius - 1) / 0.008))
    cleaned = DeadMargins()(as_cut(counts(2000 * lit * (0.1 + 1 / (1 + np.exp(Y - 110))))))
    assert np.isnan(cleaned.values[radius > 0.98]).all()
    assert not np.isnan(cleaned.values[radius < 0.9]).any()


def test_dead_wedges_take_no_bite_out_of_the_fermi_edge():
    wedges = np.abs(X - 100) > 85 + Y / 15
    edge = 1 / (1 + np.exp((Y - 110 + (X - 100) ** 2 / 2000) / 2))
    missing = np.isnan(DeadMargins()(as_cut(counts(300 * edge * ~wedges))).values)
    assert missing[:100][wedges[:100]].all()
    assert not missing[:, 22:-22].any()


@pytest.mark.parametrize(
    ("name", "dead", "alive"),
    [
        ("hdf5_other/piva_sls-adress-cut.h5", np.s_[:60, :90], np.s_[300:1100]),
        ("ibw/xarpes_STO_2_0010STO_2_.ibw", np.s_[:, -20:], np.s_[:, 50:-50]),
        ("da30_zip/piva_maxiv-bloch-cut.zip", np.s_[:480, :26], np.s_[:, 60:]),
        ("ibw/erlab_lp.ibw", np.s_[13, :20, :10], np.s_[13, :90, 28:-14]),
    ],
)
def test_real_margins_go_and_what_is_near_them_stays(real_data, name, dead, alive):
    (cut,) = nc.read(real_data / "arpes" / name).values()
    missing = DeadMargins()(cut).isnull()
    assert missing[dead].all()
    assert not missing[alive].any()


def test_the_rim_of_a_real_detector(real_data):
    (cut,) = nc.read(real_data / "arpes/nexus/piva_diamond-i05-bmap_new.nxs").values()
    cleaned = DeadMargins()(cut)
    assert cleaned[30, :36].isnull().all()  # The glare peaks at column 33.
    assert cleaned[:, 100:-100].notnull().all()


def test_a_fading_rim_goes_and_a_band_beside_the_border_stays():
    fading = counted(1000 * special.expit((0.98 - K) / 0.012))
    assert (nc.laplacian(fading, smooth=2, min_significance=6) > 0).sum() > 300
    assert not (nc.laplacian(Rims()(fading), smooth=2, min_significance=6) > 0).any()
    band = counted(300 + 500 * lorentzian(K - 0.94, 0.05))
    assert Rims()(band).notnull().all()


@pytest.mark.parametrize("side", [-1, 1])
def test_a_glare_goes_even_where_the_image_ends_before_it_fades(side):
    missing = lost(counted(10 * SPECTRUM * (1 + 0.5 * lorentzian(K - side * 0.95, 0.02))), Rims())
    assert missing[:, side * K[0] > 0.93].all()
    assert not missing[:, side * K[0] < 0.85].any()


def test_a_sharp_band_that_runs_towards_the_side_is_no_glare():
    band = 300 * lorentzian(K - 0.95 - 0.06 * E, 0.02) * OCCUPIED
    assert not lost(counted(SPECTRUM + band), Rims()).any()


@pytest.mark.parametrize("shape", [(80, 100), (100, 150), (120, 90)])
def test_the_flank_of_a_band_is_no_margin(shape):
    assert DeadMargins()(nc.samples.kinked_bands(shape=shape)).notnull().all()


def test_a_partly_lit_first_channel_goes():
    cut = counted(10 * SPECTRUM * np.where(K == -1, 0.92, 1))
    np.testing.assert_array_equal(lost(cut, Rims()), K == -1)


@pytest.mark.parametrize("view", [np.asarray, np.transpose, np.flipud, lambda a: 1e-30 * a[3:, 3:]])
def test_a_camera_image_loses_its_slit_ends_and_keeps_its_fermi_edge(view):
    depth = 0.7 + 0.1 * E - np.abs(K)
    missing = lost(view(600 + counted(SPECTRUM * lit(depth)).values))
    assert missing[view(1.0 * (depth < 0.01)) > 0].all()
    assert not missing[view(1.0 * (depth > 0.08)) > 0].any()


def test_a_round_field_of_view_goes_from_a_constant_energy_plane():
    depth = 0.9 - np.hypot(K, K.T)
    contour = 100 + 300 * lorentzian(depth - 0.5, 0.05)
    missing = lost(with_axes(counted(contour * lit(depth)).values, "deg"))
    assert missing[depth < 0.01].all()
    assert not missing[depth > 0.1].any()


@pytest.mark.parametrize("azimuth", [0, 25])
def test_the_slit_ends_go_from_a_map_in_momenta(azimuth):
    depth = 0.75 - np.abs(K[:120])
    axes = [
        ("Kinetic Energy", [20.0, 20.01, 20.02], {"units": "eV"}),
        ("tilt", np.linspace(-15, 15, 120), {"units": "deg"}),
        ("angle", 15 * K[0], {"units": "deg"}),
    ]

    def converted(plane):
        stack = xr.DataArray(np.stack([plane] * 3), axes).transpose("tilt", ...)
        momenta = nc.to_momentum(
            nc.align_fermi(stack, 20.02), (8, 3), configuration=2, azimuth=azimuth
        )
        return momenta.isel(energy=1)

    plane = converted(np.random.default_rng(0).poisson(200 * lit(depth)).astype(float))
    missing, depth = lost(plane), converted(depth).values
    assert missing[depth < 0.01].mean() > 0.98
    assert missing[depth > 0.15].mean() < 0.01


def test_the_slit_ends_go_from_a_map_in_kz():
    depth = 0.75 - np.abs(K[:120])
    axes = [
        ("energy", [-0.02, -0.01, 0], {"units": "eV"}),
        ("hv", np.linspace(30, 110, 120), {"units": "eV"}),
        ("angle", 15 * K[0], {"units": "deg"}),
    ]

    def converted(plane):
        stack = nc.align_fermi(xr.DataArray(np.stack([plane] * 3), axes).transpose("hv", ...), 0)
        return nc.to_momentum(stack, 0, inner_potential=12, work_function=4.4).isel(energy=1)

    plane = converted(np.random.default_rng(0).poisson(200 * lit(depth)).astype(float))
    missing, depth = lost(plane), converted(depth).values
    assert "kz" in plane.dims
    assert missing[depth < 0.01].mean() > 0.98
    assert missing[depth > 0.15].mean() < 0.01


def test_a_hot_pixel_does_not_hide_the_outline():
    cut = counted(SPECTRUM * lit(0.8 - np.abs(K)))
    cut[50, 7] = 1e5
    assert lost(cut)[:, :20].all()


def test_a_mask_at_the_border_does_not_move_the_outline():
    cut = counted(SPECTRUM * lit(0.8 - np.abs(K)))
    cut[40:70, :50] = np.nan
    assert not lost(cut)[:, 30:-30].any()
    assert lost(cut)[80:, :20].all()


@pytest.mark.parametrize(
    "spectrum",
    [
        pytest.param(SPECTRUM, id="Fermi edge"),
        pytest.param(300 * special.expit((0.25 - E - 0.02 * K**2) / 0.005), id="at the very end"),
        pytest.param(1 + 900 * lorentzian(E + 1.1, 0.08) + 20 * (E > -1.1), id="elastic line"),
        pytest.param(300 * special.expit((E + 1 - 1.5 * K**2) / 0.08), id="low-energy cutoff"),
        pytest.param(
            (20 + 200 * (K > E / 2 - 0.4) + 500 * lorentzian(K - E / 2 + 0.4, 0.03)) * OCCUPIED,
            id="steep band with a tail",
        ),
        pytest.param(
            5 + 200 * (K > -0.7) + 900 * lorentzian(E + 0.5, 0.03), id="band across the dim part"
        ),
    ],
)
def test_the_steps_of_a_spectrum_are_no_outline(spectrum):
    cut = counted(spectrum)
    assert not lost(cut).any()
    assert not lost(cut.values).any()


def test_spots_on_a_black_ground_stay():
    turns = np.arange(6) * np.pi / 3
    distances = np.hypot(K[..., None] - 0.7 * np.cos(turns), K.T[..., None] - 0.7 * np.sin(turns))
    spots = counted(200 * np.exp(-((distances / 0.06) ** 2)).sum(axis=-1)).values
    assert not lost(with_axes(ndimage.uniform_filter(spots, 3).round(2), "1/Å")).any()


def test_one_dark_side_of_an_unlabelled_image_is_left_to_the_user():
    image = counted(SPECTRUM * lit(K + 0.92)).values
    with pytest.warns(UserWarning, match="outside the detector"):
        recipe = nc.Recipe.auto(image)
    (doubt,) = (doubt for doubt in recipe.doubts if doubt.kind is DeadMargins)
    assert not np.isnan(recipe.prepare(image)).any()
    assert lost(image, doubt.step)[:, :9].all()
    assert not lost(image, doubt.step)[:, 20:].any()


@pytest.mark.parametrize("gain", [0, 0.01])
def test_dead_channels_amid_the_signal_go(gain):
    is_dead = np.isin(np.indices(K.shape)[1], [60, 61, 130])
    np.testing.assert_array_equal(lost(counted(SPECTRUM * np.where(is_dead, gain, 1))), is_dead)


@pytest.mark.parametrize("offset", [0, -3, 1e6])
def test_a_probe_map_loses_only_what_was_not_scanned(offset):
    heights = offset + 5 * (np.abs(X - 100) < 70) + np.random.default_rng(0).normal(0, 0.1, X.shape)
    assert not lost(heights - heights.min()).any()
    is_unscanned = Y + (X > 80) > 110
    scan = with_axes(np.where(is_unscanned, 0, heights), "nm")
    np.testing.assert_array_equal(lost(scan), is_unscanned)


def test_exact_zeros_round_an_object_are_its_ground():
    assert not lost(with_axes(counts(100 * (np.hypot(Y - 75, X - 100) < 50)), "nm")).any()


@pytest.mark.parametrize("dims", [("y_pixel", "x_pixel"), ("energy channel", "slice"), ("eV", "b")])
def test_the_names_of_channels_do_not_make_a_fermi_edge_an_outline(dims):
    missing = lost(xr.DataArray(counted(SPECTRUM * lit(0.8 - np.abs(K))).values, dims=dims))
    assert missing[:, :19].all()
    assert not missing[:, 30:-30].any()


def test_the_unit_of_its_values_shows_a_probe_map_too():
    current = xr.DataArray(counted(100 * lit(0.7 - np.abs(K))).values, dims=("y", "x"))
    assert lost(current).any()
    assert not lost(current.assign_attrs(units="pA")).any()


def faint_series(half_width):
    mean = np.broadcast_to(2e-4 * SPECTRUM * lit(half_width - np.abs(K)), (40, *K.shape))
    values = np.random.default_rng(0).poisson(mean).astype(np.float32)
    return counted(SPECTRUM).expand_dims(temperature=np.arange(40.0)).copy(data=values)


def test_a_stack_gets_one_outline_from_all_its_planes():
    series = faint_series(0.8)
    missing = lost(series)
    assert missing[:, :150, :19].all()
    assert (missing == missing[0]).all()
    assert not all(lost(plane)[:150, :19].all() for plane in series[:10])


def test_a_stored_outline_is_found_anew_in_another_file():
    recipe = nc.Recipe(corrections=steps_of(faint_series(0.8)))
    assert all(recipe.corrections[0].outline[2:])
    assert nc.Recipe.from_json(recipe.to_json()) == recipe
    assert recipe.prepare(faint_series(0.6))[:, :150, :39].isnull().all()
    assert recipe.prepare(counted(SPECTRUM)).notnull().all()
    assert steps_of(counted(SPECTRUM * lit(0.8 - np.abs(K)))) == [DeadMargins()]


def test_planes_along_the_energy_each_get_their_own_outline():
    widths = 0.6, 0.9
    planes = [with_axes(counted(200 * lit(width - np.abs(K))).values, "deg") for width in widths]
    stack = xr.concat(planes, xr.DataArray([20.0, 21.0], dims="energy", attrs={"units": "eV"}))
    for missing, width in zip(lost(stack), widths, strict=True):
        assert missing[np.abs(K) > width].all()
        assert not missing[np.abs(K) < width - 0.1].any()


@pytest.mark.parametrize("outline", [((), ()), "left", ((np.nan,), (), (), ())])
def test_a_damaged_outline_is_refused(outline):
    with pytest.raises(ValueError, match="four sequences"):
        DeadMargins(outline=outline)


def test_the_glare_of_a_real_map_goes_from_every_plane(real_data):
    (stack,) = nc.read(real_data / "arpes/ibw/erlab_lp.ibw").values()
    missing = lost(stack)
    assert missing[:, :10, :17].all()
    assert not missing[:, :90, 28:-14].any()


@pytest.mark.parametrize(
    ("name", "dead", "alive"),
    [
        ("arpes/specsan_1496", np.s_[:45, :100], np.s_[70:190, 30:]),
        ("arpes/specsan_4450", np.s_[:50, :200], np.s_[75:190, 35:]),
        ("arpes/specsan_9159", np.s_[:45, :200], np.s_[65:185, 35:]),
        ("arpes/pyimagetool_arpes", np.s_[:, :15], np.s_[5:-5, 22:-15]),
        ("arpes/pynx_201805_WSe2_arpes", np.s_[:, 38], np.s_[:, np.r_[2:38, 39:77]]),
        ("arpes/mpes_MomentumCalib", np.s_[:0], np.s_[:]),
        ("arpes/paradim_moly_20_0020", np.s_[:0], np.s_[:]),
        ("other/polariton_LPB1", np.s_[:36], np.s_[45:-40]),
    ],
)
def test_outlines_in_the_corpus(real_data, name, dead, alive):
    (image,) = nc.read(real_data.parent / f"corpus/{name}.nc").values()
    missing = lost(image)
    assert missing[dead].all()
    assert not missing[alive].any()
