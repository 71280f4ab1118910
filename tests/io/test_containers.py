"""Plain HDF5, MATLAB and NumPy files, whose axes are other arrays."""

import pickle
import subprocess
import sys
import warnings

import h5py
import numpy as np
import pytest
import scipy.sparse
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import napari_curvature as nc
from napari_curvature._cli import main
from napari_curvature._core.axes import axes_of
from napari_curvature._io import claims, main_channel
from tests.io import container_files, files
from tests.io.container_files import ARRAYS, CUTS, matlab, matlab_73, npy, npz, plain_hdf5
from tests.io.files import ANGLE, ENERGY, VALUES, first

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

WRITERS = {"a.h5": plain_hdf5, "a.npz": npz, "a.mat": matlab, "b.mat": matlab_73}
SQUARE = {"map": VALUES[:, :4], "u": ENERGY, "v": ANGLE[:4]}


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    def save(arrays):
        WRITERS[request.param](tmp_path / request.param, arrays)
        return tmp_path / request.param

    return save


@pytest.mark.parametrize("name", CUTS)
def test_cuts_come_as_energy_by_angle_and_can_be_saved(tmp_path, name):
    warnings.filterwarnings("ignore", ".*complex")
    CUTS[name](path := tmp_path / name.upper())
    cut = first(path)
    assert claims(path)
    assert_array_equal(cut, VALUES)
    for axis, expected in zip(axes_of(cut), (ENERGY, ANGLE), strict=True):
        assert_allclose(axis.values, expected)
    nc.write(tmp_path / "saved.nc", cut)
    assert first(tmp_path / "saved.nc").identical(cut)


def test_units_and_settings_come_from_beside_the_arrays(saved):
    cut = first(saved(ARRAYS | {"counts": VALUES.T, "energy_unit": "meV", "hv": 21.2}))
    assert_array_equal(cut, VALUES)
    assert (cut.energy.units, cut.angle.units, cut.attrs["hv"]) == ("meV", "", 21.2)


def test_a_cube_keeps_the_order_of_its_dimensions(saved):
    cube = np.random.default_rng(0).random((6, 1, 4, 5))
    found = first(saved({"cube": cube, "c": ANGLE, "a": np.arange(6) ** 2, "b": ENERGY[:, None]}))
    assert found.dims == ("a", "b", "c")
    assert_array_equal(found, cube[:, 0])


def test_the_axes_of_a_square_are_not_guessed(saved):
    path = saved(SQUARE)
    with pytest.warns(
        UserWarning, match=r"map are ambiguous.*0 \(4 points\) may be u or v.*coords"
    ):
        assert first(path).dims == ("axis 0", "axis 1")
    picked = nc.read(path, coords=["v [1/A]", "u"])["map"]
    assert (picked.dims, picked.v.units) == (("v", "u"), "1/Å")
    assert_array_equal(picked, SQUARE["map"])
    assert_array_equal(picked.u, ENERGY)
    assert nc.read(path, coords={"map": [None, "u"]})["map"].dims == ("axis 0", "u")


def test_of_two_axes_that_fit_neither_is_taken(saved):
    with pytest.warns(UserWarning, match="dimension 1 .* may be angle or k"):
        assert first(saved(ARRAYS | {"k": ANGLE / 30})).dims == ("energy", "axis 1")


@pytest.mark.parametrize(
    ("coords", "cause"),
    [
        (["angle", "energy"], r"angle \(5 points\) does not run|energy \(4 points\) does not run"),
        (["energy"], r"shape \(4, 5\), but 1 axes"),
        (["energy", "theta"], r"no array 'theta', only .*angle \(5,\)"),
        (["energy", "total"], "total cannot be an axis"),
        ({"image": ["energy", "angle"]}, "no array 'image'"),
    ],
)
def test_wrong_picks_are_refused_with_the_cause(tmp_path, coords, cause):
    npz(tmp_path / "a.npz", ARRAYS | {"total": VALUES[0]})
    with pytest.raises(nc.ReadError, match=cause):
        nc.read(tmp_path / "a.npz", coords=coords)


def test_coords_is_a_list_and_only_for_containers(tmp_path):
    files.ours(path := tmp_path / "a.nc")
    with pytest.raises(TypeError, match="coords must list"):
        nc.read(path, coords="xy")
    with pytest.raises(nc.ReadError, match="axes of its own"):
        nc.read(path, coords=["x", "y"])


def test_the_edges_of_a_histogram_become_centres(saved):
    found = first(saved({"counts": VALUES, "p": np.arange(5.0), "q": 2.0 * np.arange(6)}))
    assert (list(found.p), list(found.q)) == ([0.5, 1.5, 2.5, 3.5], [1, 3, 5, 7, 9])


def test_grids_of_coordinates_settle_even_a_square(saved):
    v, u = np.meshgrid(SQUARE["v"], SQUARE["u"])
    (found,) = nc.read(saved(SQUARE | {"u": u, "v": v})).values()
    assert found.dims == ("u", "v")
    assert_allclose(found.v, SQUARE["v"])


def test_a_warped_grid_is_no_axis_and_not_the_main_channel(saved):
    warped = np.outer(ENERGY - 15, ANGLE + 1)
    with pytest.warns(UserWarning, match="a may be coordinates that differ from row to row"):
        arrays = nc.read(saved({"a": warped, "counts": VALUES, "energy": ENERGY}))
    assert main_channel(arrays) == "counts"
    assert arrays["counts"].dims == ("energy", "axis 1")


def test_errors_stand_behind_the_data_and_curves_are_named_as_left_out(saved):
    with pytest.warns(UserWarning, match="left out.*: total"):
        arrays = nc.read(saved({"abs_error": VALUES} | ARRAYS | {"total": VALUES[0]}))
    assert (list(arrays), main_channel(arrays)) == (["counts", "abs_error"], "counts")


def test_without_images_the_curves_are_read(saved):
    (curve,) = nc.read(saved({"angle": ANGLE, "mdc": VALUES[0]})).values()
    assert (curve.name, curve.dims) == ("mdc", ("angle",))


@pytest.mark.parametrize("name", ["a.h5", "a.mat", "b.mat"])
def test_a_measurement_does_not_borrow_the_axes_or_settings_of_another(tmp_path, name):
    scans = {"one": ARRAYS | {"hv": 20}, "three": {"counts": VALUES}}
    scans["two"] = ARRAYS | {"energy": ENERGY + 10, "hv": 30}
    WRITERS[name](tmp_path / name, scans)
    with pytest.warns(UserWarning, match="three.counts are ambiguous"):
        one, three, two = nc.read(tmp_path / name).values()
    assert (one.energy[0], one.hv, two.energy[0], two.hv) == (16, 20, 26, 30)
    assert (three.dims, three.attrs) == (("axis 0", "axis 1"), {"units": ""})
    with pytest.warns(UserWarning, match="left out.*three.counts"):
        one, two = nc.read(tmp_path / name, coords=["energy", None]).values()
    assert (one.energy[0], two.energy[0]) == (16, 26)


def test_hdf5_attributes_give_axes_units_and_packing(tmp_path):
    plain_hdf5(
        path := tmp_path / "a.h5", {"axes": SQUARE | {"map": 0}, "binned": {"V": SQUARE["map"]}}
    )
    with h5py.File(path, "r+") as file:
        file["binned/V"].dims[0].label, file["binned/V"].dims[1].label = "v", "u"
        file["binned/V"].attrs.update(units="cps", scale_factor=2.0, _FillValue=9.0)
        file["axes/u"].attrs["unit"] = "deg"
    found = first(path)
    assert (found.dims, found.units, found.u.units) == (("v", "u"), "cps", "deg")
    assert_array_equal(found, np.where(SQUARE["map"] == 9, np.nan, 2 * SQUARE["map"]))


@pytest.mark.parametrize("write", [matlab, matlab_73])
def test_matlab_cells_and_structs_are_named_as_in_matlab(tmp_path, write):
    structs = ARRAYS, ARRAYS | {"energy": ENERGY + 1}
    write(path := tmp_path / "a.mat", {"c": ["text", VALUES.T[:4]], "s": structs, "z": 1j * VALUES})
    with pytest.warns(UserWarning, match="complex: z|ambiguous"):
        arrays = nc.read(path)
    assert set(arrays) == {"c{2}", "s(1).counts", "s(2).counts"}
    assert_array_equal(arrays["c{2}"], VALUES.T[:4])
    assert_array_equal(arrays["s(2).counts"].energy, ENERGY + 1)


def test_sparse_matrices_are_named_as_left_out(tmp_path):
    matlab(tmp_path / "a.mat", ARRAYS | {"s": scipy.sparse.csc_array(VALUES)})
    with pytest.warns(UserWarning, match="sparse matrices: s"):
        nc.read(tmp_path / "a.mat")


def test_no_wrong_byte_in_a_matlab_file_crashes_the_process(tmp_path):
    CUTS["v6.mat"](tmp_path / "a.mat")
    # This bit makes a type unknown, or an array complex. SciPy alone crashes on both.
    code = """
import contextlib, pathlib, sys, napari_curvature as nc
whole = (path := pathlib.Path(sys.argv[1])).read_bytes()
for at in range(129, len(whole), 8):
    path.write_bytes(whole[:at] + bytes([whole[at] ^ 8]) + whole[at + 1 :])
    with contextlib.suppress(nc.ReadError):
        nc.read(path)
"""
    assert not subprocess.run(
        [sys.executable, "-Wignore", "-c", code, tmp_path / "a.mat"]
    ).returncode


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    objects = np.array([Marker()])
    npy(tmp_path / "a.npy", objects)
    npz(tmp_path / "a.npz", ARRAYS | {"notes": objects})
    (tmp_path / "b.npy").write_bytes(pickle.dumps(objects))
    with pytest.raises(nc.ReadError, match="pickled"):
        nc.read(tmp_path / "a.npy")
    with pytest.raises(nc.ReadError, match=r"b\.npy"):
        nc.read(tmp_path / "b.npy")
    with pytest.warns(UserWarning, match="left out.*pickled.*: notes"):
        assert_array_equal(first(tmp_path / "a.npz"), VALUES)
    assert not (tmp_path / "unpickled").exists()


def test_an_npy_file_takes_its_axes_from_other_files(tmp_path):
    for name, values in ARRAYS.items():
        npy(tmp_path / f"{name}.npy", np.asfortranarray(values, ">f4"))
    assert first(tmp_path / "counts.npy").dims == ("axis 0", "axis 1")
    (cut,) = nc.read(tmp_path / "counts.npy", coords=["energy.npy [eV]", "angle.npy"]).values()
    assert (cut.dims, cut.energy.units) == (("energy", "angle"), "eV")
    assert_array_equal(cut, VALUES)
    assert_array_equal(cut.angle, ANGLE)


@pytest.mark.parametrize("name", ["a.h5", "b.mat"])
def test_big_arrays_are_lazy(tmp_path, monkeypatch, name):
    monkeypatch.setattr("napari_curvature._io.hdf5.on_disk._LARGEST_EAGER", 100)
    cube = np.random.default_rng(0).random((4, 5, 7))
    WRITERS[name](tmp_path / name, ARRAYS | {"counts": cube})
    found = first(tmp_path / name)
    assert found.chunks
    assert_array_equal(found, cube.transpose(2, 0, 1))


def test_a_kmap_file_is_a_stack_of_momentum_maps(tmp_path):
    container_files.kmap(tmp_path / "a.hdf5")
    maps = first(tmp_path / "a.hdf5")
    assert (maps.dims, maps.kx.units, maps.curvature_technique) == (
        ("E_kin", "kx", "ky"),
        "1/Å",
        "arpes",
    )
    assert list(maps.kx) == [-3, -1, 1, 3]


def test_the_command_asks_for_the_axes_and_takes_them(tmp_path, capsys):
    npz(tmp_path / "a.npz", SQUARE)
    files.ours(tmp_path / "b.ibw")
    command = ["apply", str(tmp_path), "--method", "laplacian", "--out", str(tmp_path / "out")]
    assert not main(command)
    assert "--coords" in capsys.readouterr().out
    assert not main([*command, "--overwrite", "--coords", "u [eV]", "-"])
    result = first(tmp_path / "out/a_laplacian.nc")
    assert (result.dims, result.u.units) == (("u", "axis 1"), "eV")


@pytest.mark.parametrize(
    ("name", "plane", "coords"),
    [
        ("rixs_NiPS3_0KL_T40K.hdf", "other/rixs_NiPS3_0KL_T40K", ["K", "eloss [eV]"]),
        ("pynx_CrI3_III_300K_2D_binned.h5", "arpes/pynx_CrI3_III_300K_2D_binned", None),
        ("mpes_MomentumCalib.mat", "arpes/mpes_MomentumCalib", None),
        (
            "arpescape_id20230804_ExARPES_FitCB2NBOLA.mat",
            "arpes/arpescape_id20230804_ExARPES_FitCB2NBOLA",
            None,
        ),
        ("ewings_MAR18301_Ei12.00meV.nxspe", "other/ewings_MAR18301_Ei12.00meV", None),
        (
            "lightfield_frame.csv",
            "other/selfenergy_P001.6mW774.6nmG1800t0.10sOD0.0FFPos301000",
            None,
        ),
    ],
)
def test_real_files_are_as_other_readers_gave_them(real_data, name, plane, coords):
    warnings.filterwarnings("ignore", "arpescape.*(left out|ambiguous)")
    path = real_data / "../corpus/files" / name
    assert claims(path)
    arrays = nc.read(path, coords=coords)
    found, expected = (
        arrays[main_channel(arrays)],
        xr.load_dataarray(real_data / f"../corpus/{plane}.nc"),
    )
    assert_allclose(found, expected, rtol=1e-6)
    for ours, theirs in zip(axes_of(found), axes_of(expected), strict=True):
        assert_allclose(ours.values, theirs.values, atol=0.025 * abs(theirs.step))


def test_real_plain_hdf5_needs_no_picking(real_data):
    rixs = first(real_data / "../corpus/files/rixs_NiPS3_0KL_T40K.hdf")
    assert dict(rixs.sizes) == {"K": 25, "eloss": 3000}


def test_a_real_kmap_file_holds_the_plane_of_the_corpus(real_data):
    maps = first(real_data / "../corpus/files/kmap_example4_3254.hdf5")
    plane = xr.load_dataarray(real_data / "../corpus/arpes/kmap_example4_3254.nc")
    assert any(np.allclose(one, plane, equal_nan=True) for one in maps)
    assert_allclose(maps.kx, plane.kx, atol=0.016)  # Half a pixel.
