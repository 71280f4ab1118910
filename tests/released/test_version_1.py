"""The files beside this one were written by the first release, and must never be written anew."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import napari_curvature as nc

FOLDER = Path(__file__).with_name("version_1")


def only(path):
    (array,) = nc.read(path).values()
    return array


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*_result.*")), ids=lambda path: path.name)
def test_a_saved_result_opens_whole_and_its_recipe_still_gives_it(path):
    name = path.name.partition("_")[0]
    saved, recipe = only(path), nc.Recipe.load(FOLDER / f"{name}_recipe.json")
    data = only(FOLDER / f"{name}.nc").load()
    if name == "cut":
        data[35, 8] = data[35, 9]  # The release took this crest of a band for a hot pixel.
    result = recipe.apply(data)
    assert nc.Recipe.from_json(saved.attrs["curvature_recipe"]) == recipe
    # `Level` keeps its purpose but not its digits: one step of a colour scale is allowed.
    tolerance = 1 / 256 if name == "scan" else 1e-4
    np.testing.assert_allclose(saved, result, atol=tolerance * float(result.max()))
    for saved_axis, axis in zip(saved.dims, result.dims, strict=True):
        np.testing.assert_allclose(saved[saved_axis], result[axis], atol=1e-6)


AS_THE_RELEASE_READ_THEM = json.loads((FOLDER / "layouts.json").read_text())


@pytest.mark.parametrize("name", AS_THE_RELEASE_READ_THEM)
def test_what_is_now_laid_out_otherwise_reads_back_as_it_did(name):
    found, expected = only(FOLDER / "layouts" / name), AS_THE_RELEASE_READ_THEM[name]
    assert found.dtype == expected["dtype"]
    xr.testing.assert_identical(found, xr.DataArray.from_dict(expected["array"]))
