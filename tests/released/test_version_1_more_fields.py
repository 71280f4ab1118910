"""The files beside this one were written by the second release, and must never be written anew.

Their recipes are Auto's, whose steps keep their purpose but not their digits.
"""

from pathlib import Path

import pytest

import napari_curvature as nc
from benchmarks.corpus import correlation, seen

FOLDER = Path(__file__).with_name("version_1_more_fields")


def only(path):
    (array,) = nc.read(path).values()
    return array


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*_result.*")), ids=lambda path: path.name)
def test_a_saved_result_opens_whole_and_its_recipe_gives_the_same_picture(path):
    name = path.name.partition("_")[0]
    saved, recipe = only(path), nc.Recipe.load(FOLDER / f"{name}_recipe.json")
    assert len(recipe.corrections) >= 3
    assert nc.Recipe.from_json(saved.attrs["curvature_recipe"]) == recipe
    assert correlation(seen(saved), seen(recipe.apply(only(FOLDER / f"{name}.nc")))) > 0.95
