import json
import pickle

import numpy as np
import pytest

import napari_curvature as nc

# As the first release writes it. This text must load in every later one.
VERSION_1 = """{
  "format": "napari-curvature recipe", "version": 1, "method": "curvature_1d",
  "axes": ["energy", -1], "axis": "EDC", "a0": 0.25, "per_curve": true, "output": "signed",
  "smooth": [{"type": "Boxcar", "width": 5, "passes": 2},
             {"type": "SavitzkyGolay", "window": 7, "order": 3}],
  "spacing": [0.5, 2.0], "min_significance": 4.0, "mask": "1x3:eAFLAAAAYQBh", "average": [0, 0.01],
  "corrections": [{"type": "DeadMargins"}, {"type": "Level", "order": 2},
                  {"type": "FermiDivision", "fermi_level": 0.0, "width": 0.012}]
}"""
FULL = nc.Recipe(
    "curvature_1d",
    axes=("energy", -1),
    axis="EDC",
    a0=0.25,
    per_curve=True,
    output="signed",
    smooth=(nc.Boxcar(5, 2), nc.SavitzkyGolay(7, 3)),
    spacing=(0.5, 2),
    min_significance=4,
    mask=np.array([[False, True, True]]),
    average=(0, 0.01),
    corrections=[
        nc.corrections.DeadMargins(),
        nc.corrections.Level(order=2),
        nc.corrections.FermiDivision(fermi_level=0.0, width=0.012),
    ],
)


def test_version_1_loads():
    assert nc.Recipe.from_json(VERSION_1) == FULL


@pytest.mark.parametrize(
    "recipe",
    [
        FULL,
        nc.Recipe(),
        nc.Recipe(smooth="auto", a0="auto", weight=np.float32(2), equivalent=False),
        nc.Recipe("minimum_gradient", from_lowest=True, corrections=[nc.corrections.AlignRows()]),
    ],
)
def test_every_form_round_trips(recipe, tmp_path):
    recipe.save(tmp_path / "recipe.json")
    assert nc.Recipe.load(tmp_path / "recipe.json") == recipe
    assert eval(recipe.to_python()) == recipe
    assert pickle.loads(pickle.dumps(recipe)) == recipe


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_recipe_saved_by_a_windows_editor_loads(tmp_path, encoding):
    (tmp_path / "recipe.json").write_text(VERSION_1, encoding=encoding, newline="\r\n")
    assert nc.Recipe.load(tmp_path / "recipe.json") == FULL


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "Upgrade"),
        ({"format": "other"}, "format"),
        ({"sigma": 3}, "sigma"),
        ({"a0": -1}, "a0"),
        ({"weight": 2}, "weight does not apply"),
        ({"mask": "9x9:eAFLAAAAYQBh"}, "mask is damaged"),
        ({"corrections": [{"type": "eval"}]}, "'eval'"),
        ({"corrections": [{"type": "Boxcar", "width": 3}]}, "corrections"),
    ],
)
def test_a_bad_recipe_names_the_file_and_the_cause(tmp_path, change, cause):
    (tmp_path / "bad.json").write_text(json.dumps(json.loads(VERSION_1) | change))
    with pytest.raises(ValueError, match=f"bad.json.*{cause}"):
        nc.Recipe.load(tmp_path / "bad.json")


@pytest.mark.parametrize("where", [(), (220,)], ids=["image", "curve"])
def test_a_result_carries_numbers_that_reproduce_it(where):
    data = nc.samples.arpes(counts=300)[where]
    result = nc.curvature_1d(data, "momentum", smooth="auto", a0="auto")
    assert "auto" not in result.attrs["curvature_recipe"]
    stored = nc.Recipe.from_json(result.attrs["curvature_recipe"])
    np.testing.assert_array_equal(stored.apply(data), result)
    assert "curvature_recipe" not in data.attrs
