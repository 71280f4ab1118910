import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import napari_curvature as nc
from benchmarks.lattices import KINDS, Crystal, hum, score
from benchmarks.probe_scenes import Scan
from napari_curvature import _io

SMALL = {"size": (128, 128), "constant": 0.3}


def waves(*frequencies, shape=(96, 96)):
    phases = 2 * np.pi * np.tensordot(frequencies, np.indices(shape), 1)
    return np.cos(phases).sum(axis=0)


def test_the_sample_gives_its_constant_and_an_atom_to_draw_from():
    scan = nc.samples.stm_lattice(shape=(128, 192))
    cell = nc.lattice(scan)
    assert (cell.a, cell.b, cell.angle) == pytest.approx((0.38, 0.38, 60), rel=0.002)
    assert np.degrees(np.arctan2(*cell.vectors[0])) == pytest.approx(12, abs=0.2)
    atoms = nc.samples.truth(scan)[["row", "col"]].to_numpy()
    for corner in cell.origin + np.vstack([[0, 0], cell.pixel_vectors]):
        assert np.hypot(*(atoms - corner).T).min() < 0.5
    table = cell.to_frame()
    assert table.loc[0, "b_1"] == cell.vectors[1, 1]
    assert (table.attrs["units"]["a_error"], table.attrs["units"]["angle"]) == ("nm", "deg")


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_through_a_step_that_shifts_it(kind):
    scene = Crystal(kind, 0.35, step=5, row_noise=0.3, shear=0.04, oblong=1.3, size=(160, 192))
    assert score(scene)["off"] < 0.002


def test_the_errors_cover_drift_and_are_no_larger_than_need_be():
    scores = [score(Crystal(wander=0.04, seed=seed, **SMALL)) for seed in range(16)]
    misses = [[one[name] for name in ("a", "b", "angle")] for one in scores]
    assert 0.6 < np.sqrt(np.mean(np.square(misses))) < 1.4


def test_near_chooses_between_atoms_and_their_moire():
    scan = Crystal("moiré", 0.25, size=(192, 192)).image
    assert nc.lattice(scan, near=0.3).a == pytest.approx(0.25, rel=0.005)
    beat = 0.25 / (2 * np.sin(np.radians(4.5)))
    assert nc.lattice(scan, near=1.5).a == pytest.approx(beat, rel=0.01)
    with pytest.raises(ValueError, match="no lattice with a constant near 9"):
        nc.lattice(scan, near=9)


def test_two_bare_waves_in_pixels():
    cell = nc.lattice(waves((0, 1 / 8), (1 / 12, 0)))
    assert (cell.a, cell.b, cell.angle) == pytest.approx((8, 12, 90), rel=1e-4)
    assert cell.unit == "px"


def test_the_layout_of_the_array_does_not_matter():
    scan = Crystal("oblique", oblong=1.3, **SMALL).image
    cell = nc.lattice(scan)
    in_angstrom = scan.assign_coords(x=("x", 10 * scan["x"].data, {"units": "Å"}))
    for other in map(nc.lattice, (scan.T, scan[::-1], in_angstrom, scan.chunk(50))):
        assert sorted([other.a, other.b]) == pytest.approx(sorted([cell.a, cell.b]), rel=1e-3)
        assert other.angle == pytest.approx(cell.angle, abs=0.1)


def test_gaps_and_bare_ground_are_left_out():
    scan = Crystal(constant=0.3).image.copy()
    scan[150:], scan[40:42] = np.nan, np.nan
    scan[:150, :50] = np.random.default_rng(0).normal(scan[:, 50].mean(), 2e-12, (150, 50))
    cell = nc.lattice(scan)
    assert (cell.a, cell.b) == pytest.approx((0.3, 0.3), rel=0.002)


def noise():
    return np.random.default_rng(0).normal(size=(96, 96))


@pytest.mark.parametrize(
    "make",
    [
        noise,
        lambda: np.ones((40, 40)),
        lambda: ndimage.gaussian_laplace(noise(), 2),
        lambda: noise() + 3 * waves((0.05, 0.1), (0.1, 0.2)),
        lambda: noise() + 3 * waves((0.21, 0.1), (0.04, 0.17)),
        lambda: hum(1),
        lambda: hum(2),
        lambda: Scan("lattice", 8, row_noise=2, scars=9).empty,
    ],
    ids=["noise", "flat", "grains", "stripes", "two tones", "hum", "other hum", "row noise"],
)
def test_what_is_no_lattice_is_refused(make):
    with pytest.raises(ValueError, match="There is no lattice"):
        nc.lattice(make())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: np.zeros((2, 40, 40)), "one image"),
        (lambda: np.full((40, 40), np.nan), "valid pixels"),
        (nc.samples.arpes, "two axes of one kind"),
        (lambda: xr.DataArray(noise(), [("y", np.arange(96) ** 2), ("x", range(96))]), "even"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        nc.lattice(make())


def main_channel(path):
    arrays = nc.read(path)
    return arrays[_io.main_channel(arrays)]


def test_a_real_lattice_agrees_with_the_distances_between_its_maxima(real_data):
    scan = main_channel(real_data / "spm/bruker/old_bruker.004")
    cell, smooth = nc.lattice(scan), ndimage.gaussian_filter(scan.to_numpy(), 1.5)
    tops = np.argwhere(smooth == ndimage.maximum_filter(smooth, 7))
    tops = tops[(np.abs(tops - 128) < 120).all(axis=1)]
    steps = (tops[:, None] - tops).reshape(-1, 2)
    for vector in cell.pixel_vectors:
        beside = steps[np.hypot(*(steps - vector).T) < 3]
        assert len(beside) > 0.8 * len(tops)
        assert np.hypot(*(beside.mean(axis=0) - vector)) < 0.005 * np.hypot(*vector)


@pytest.mark.parametrize(
    "name", ["gxsm/2023_12_11_009-M-Xp-Topo.nc", "createc/createc_terrace.dat", "gwy/pto.gwy"]
)
def test_real_hum_and_fringes_are_refused(real_data, name):
    with pytest.raises(ValueError, match="There is no lattice"):
        nc.lattice(main_channel(real_data / "spm" / name))
