"""Real measurements, against the values that other readers give."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import napari_curvature as nc
from napari_curvature._core.axes import axes_of
from napari_curvature._core.units import unit_symbol
from napari_curvature._io import claims, main_channel

FOLDER = os.environ.get("NAPARI_CURVATURE_DATA")
EXPECTED = json.loads(Path(FOLDER, "expected.json").read_text()) if FOLDER else {}
OLD_GWYDDION = "spm/gwy/chip_gwy1.gwy"


@pytest.mark.parametrize("name", [name for name in EXPECTED if name.startswith("arpes")])
def test_spectra(real_data, name):
    expected, arrays = EXPECTED[name], nc.read(real_data / name)
    assert claims(real_data / name)
    array = arrays.get(expected["array"], next(iter(arrays.values())))
    kept = [n for n, size in enumerate(expected["shape"]) if size > 1]
    wanted = [expected["axes"][n] for n in kept]
    axes = {axis.size: axis for axis in axes_of(array)}
    assert array.ndim == len(axes) == len(wanted)
    for want in wanted:
        axis = axes[want["length"]]
        np.testing.assert_allclose(
            axis.values[[0, -1]], [want["first"], want["last"]], rtol=1e-6, atol=1e-9
        )
        assert axis.is_uniform == want["uniform"]
        assert axis.name == want["label"] or not want["label"]
        assert axis.unit == unit_symbol(want["unit"]) or not want["unit"]
    assert axes_of(array)[-min(array.ndim, 2)].kind == "energy"
    values = array.transpose(*(axes[want["length"]].name for want in wanted)).to_numpy()
    assert values.dtype.isnative
    assert values.sum(dtype=float) == pytest.approx(expected["sum"], rel=1e-9)
    assert values.max() == pytest.approx(expected["max"])
    assert list(np.unravel_index(values.argmax(), values.shape)) == [
        expected["argmax_index"][n] for n in kept
    ]


@pytest.mark.parametrize("name", [n for n in EXPECTED if n.startswith("spm") and n != OLD_GWYDDION])
def test_probe_maps(real_data, name):
    expected, arrays = EXPECTED[name], nc.read(real_data / name)
    assert claims(real_data / name)
    is_grid = "sweep" in expected
    array = arrays["Topography" if is_grid else expected["main_channel"]]
    assert list(arrays)[is_grid:] == expected["channels"]
    if is_grid:
        assert arrays[expected["channels"][0]].shape == (expected["sweep_points"], *array.shape)
    assert (array.dims, list(array.shape)) == (("y", "x"), expected["shape"])
    assert (array.attrs["units"], array.x.attrs["units"]) == (expected["unit"], "nm")
    np.testing.assert_allclose(
        [axis.step for axis in axes_of(array)], expected["pixel_nm_yx"], rtol=1e-6
    )
    values = array.to_numpy().astype(float)
    found = [
        np.nanmin(values),
        np.nanmax(values),
        np.nanmean(values),
        *values[[0, 0, -1, -1], [0, -1, 0, -1]],
    ]
    wanted = np.array(
        [expected[k] for k in ("min", "max", "mean")] + expected["corners_TL_TR_BL_BR"], float
    )
    np.testing.assert_allclose(found, wanted, rtol=1e-6, atol=1e-6 * (wanted[1] - wanted[0]))
    assert np.isnan(values).sum() == expected["nan_count"]
    is_constant = expected["min"] == expected["max"]
    assert (main_channel(arrays) != array.name) == is_constant


def test_gwyddion_1_is_refused_by_name(real_data):
    with pytest.raises(nc.ReadError, match=r"Gwyddion 1\.x"):
        nc.read(real_data / OLD_GWYDDION)


def test_backward_scans_are_mirrored_to_match(real_data):
    arrays = nc.read(real_data / "spm/sxm/down_moire.sxm")
    forward, backward = (arrays[f"Z ({way})"].to_numpy() for way in ("Forward", "Backward"))
    assert np.std(forward - backward) < np.std(forward - backward[:, ::-1]) / 2


@pytest.mark.parametrize(
    "name", ["bruker/di-3.di", "jpk/sample_0.jpk", "nid/nid-1.nid", "ibw/btfo_dso.ibw"]
)
@pytest.mark.parametrize("share", [0.01, 0.3])
def test_truncated_afm_files_are_refused(real_data, tmp_path, name, share):
    content, path = (real_data / "spm" / name).read_bytes(), tmp_path / Path(name).name
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(nc.ReadError, match=path.name):
        nc.read(path)
