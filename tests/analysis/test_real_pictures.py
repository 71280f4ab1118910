"""What the first picture of some real files must show, and what it must not."""

import numpy as np
import pytest
from scipy import ndimage, signal

import napari_curvature as nc
from benchmarks.first_picture import VISIBLE, brightness
from benchmarks.real_data import agreement, invented, planted
from napari_curvature._io import main_channel


@pytest.fixture
def read(real_data):
    def read(name):
        channels = nc.read(next(real_data.glob(f"*/*/{name}")))
        return channels[main_channel(channels)]

    return read


def shown(image, **changes):
    return brightness(nc.enhance(image, **changes)) > VISIBLE


@pytest.mark.parametrize(
    ("name", "fewest"),
    [("old_bruker.004", 700), ("kpg20080408.007", 600), ("btfo_dso.ibw", 500), ("di-2.di", 50)],
)
def test_lattices_and_grains_show_everywhere_without_streaks(read, name, fewest):
    picture = shown(read(name))
    assert ndimage.label(picture)[1] >= fewest
    tiles = picture.reshape(4, len(picture) // 4, 4, -1).mean(axis=(1, 3))
    assert tiles.min() > 0.1
    assert not ndimage.minimum_filter1d(picture, picture.shape[1] // 2, mode="constant").any()


def test_scan_lines_do_not(read):
    picture = shown(read("sample_0.jpk"))
    assert not ndimage.minimum_filter1d(picture, 256 // 3, mode="constant").any()


@pytest.mark.parametrize("binning", [1, 4])
def test_minicircles_show_as_rings(real_data, binning):
    heights = np.load(real_data / "spm/npy/minicircles.npy")
    heights = heights.reshape(256 // binning, binning, -1, binning).mean(axis=(1, 3))
    picture = shown(heights)
    holes = ndimage.binary_fill_holes(picture) & ~picture
    sizes = np.bincount(ndimage.label(holes)[0].ravel())[1:]
    assert np.sum(sizes * binning**2 > 100) >= 4  # One is twisted into an eight.


@pytest.mark.parametrize(
    ("name", "level", "empty"),
    [
        ("piva_solaris-uranos-cut.ibw", 69.318, np.s_[270:410]),
        ("piva_maxiv-bloch-cut.ibw", 69.716, np.r_[60:270, 330:570, 630:730]),
        ("piva_diamond-i05-bmap_new.nxs", 90.411, np.r_[60:160, 205:255, 625:675, 715:790]),
    ],
)
def test_no_band_at_the_fermi_level(read, name, level, empty):
    cut = read(name)
    recipe = nc.Recipe.auto(cut, smooth="auto")
    edge = recipe.corrections[-1]
    assert edge.fermi_level == pytest.approx(level, abs=0.002)
    energy = cut[cut.dims[0]].to_numpy()
    near = energy > level - edge.width - 1.5 * recipe.smooth[0] * (energy[1] - energy[0])
    with_edge = recipe.replace(corrections=recipe.corrections[:-1])
    before, after, adaptive = (
        (brightness(r.apply(cut))[near][:, empty] > VISIBLE).any(axis=0).mean()
        for r in (with_edge, recipe, nc.Recipe.auto(cut))
    )
    assert before > 0.3
    assert after <= 0.05
    assert adaptive <= 0.05


def test_an_edge_and_rims_alone_give_nothing(read):
    assert not (nc.enhance(read("erlab_f0001f_001.ibw")) > 0).any()


def test_stripes_do_not_show(read):
    cut = read("pyarpes_MoTe2_47.itx")
    picture = shown(cut, smooth="auto")
    assert picture.any(axis=0)[5:180].all()
    assert not ndimage.minimum_filter1d(picture, 200, axis=0).any()
    # Adaptive smoothing draws the whole of the broad band's turn, which is 250 rows high.
    picture = shown(cut)
    assert picture.any(axis=0)[5:180].all()
    assert not np.delete(ndimage.minimum_filter1d(picture, 200, axis=0), np.s_[135:175], 1).any()
    assert not ndimage.minimum_filter1d(picture, 400, axis=0).any()


def test_band_tops_stay_and_specks_go(read):
    cut = read("piva_sls-adress-cut.h5")
    recipe = nc.Recipe.auto(cut, smooth="auto")
    assert recipe.corrections == (nc.corrections.DeadMargins(), nc.corrections.Mesh())
    # Under adaptive smoothing a broad shoulder of 2% passes the gate there, too dim to be seen.
    for passes in (recipe.apply(cut) > 0, cut.copy(data=shown(cut))):
        assert passes.sel(Energy=slice(0.2, 0.7), Angle=slice(-6, -3)).mean() > 0.1
        assert passes.sel(Energy=slice(1.5, None)).mean() < 0.005


def peaks_of(curve):
    """Return the coordinates at which a cut through a picture has a visible peak of its own."""
    found, _ = signal.find_peaks(curve, prominence=VISIBLE)
    return curve[curve.dims[0]].to_numpy()[found]


def test_sharp_bands_show_apart_and_broad_ones_too(read):
    cut = read("piva_sls-sis-cut.h5")
    picture = cut.copy(data=brightness(nc.enhance(cut)))
    sharp = [peaks_of(curve[620:730]) for curve in picture.T]
    assert sharp[307] == pytest.approx([-1.41, -1.22, -1.0], abs=0.02)
    assert all(len(energies) >= 3 for energies in sharp[280:390])
    deep = picture[150:400].max(cut.dims[0]) > VISIBLE
    assert deep[:220].all()
    assert deep[-220:].all()


def test_bands_that_broaden_run_to_the_bottom(read):
    cut = read("xarpes_STO_2_0010STO_2_.ibw")
    picture = cut.copy(data=brightness(nc.enhance(cut)))
    assert all(len(peaks_of(row)) == 2 for row in picture[:80])
    assert all(len(peaks_of(row)) == 4 for row in picture[120:160])
    # Its stripes are faint, and to divide by them would eat into such steep bands.
    assert nc.corrections.Stripes() not in nc.Recipe.auto(cut).corrections


@pytest.mark.parametrize("columns", [np.s_[90:210], np.s_[660:780]])
def test_weak_bands_are_unbroken(read, columns):
    cut = read("piva_diamond-i05-bmap_new.nxs")
    crest = brightness(nc.enhance(cut))[300:770, columns].max(axis=1)
    assert crest.min() > 0.5 * np.median(crest) > VISIBLE


@pytest.mark.parametrize("name", ["flake_bonds.sxm", "molecule_bonds.sxm"])
def test_the_noise_is_that_between_forward_and_backward(real_data, name):
    channels = nc.read(real_data / "spm/sxm" / name)
    scans = [channels[f"Frequency_Shift ({way})"] for way in ("Forward", "Backward")]
    assert nc.Recipe.auto(scans[0]).corrections == ()
    score = agreement(*scans)
    assert score[:4] == pytest.approx([1] * 4, abs=0.15)
    assert score.ridges >= 0.9


def test_a_planted_ridge_is_found_and_added_noise_invents_none(read):
    cut = read("xarpes_STO_2_0010STO_2_.ibw")
    recipe = nc.Recipe.auto(cut)
    share, error = planted(cut, recipe)
    assert share >= 0.9
    assert error < 0.5
    length, lacking = invented(cut, recipe)
    assert length > 100
    assert lacking == 0


def test_a_band_as_broad_as_a_third_of_its_cut_shows(read):
    picture = shown(read("pyarpes_temperature_dependence.nc")[17])
    assert picture.any(axis=0)[3:-3].all()
