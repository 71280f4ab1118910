"""Auto on arbitrary finite images. Hypothesis draws the same ones in every run."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, special

import napari_curvature as nc

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LABELS = [
    (("rows", ""), ("columns", ""), ""),
    (("y", ""), ("x", ""), ""),
    (("y", "nm"), ("x", "nm"), "m"),
    (("y", "nm"), ("x", "µm"), "A"),
    (("bias", "V"), ("distance", "nm"), "A"),
    (("Kinetic Energy", "eV"), ("angle", "deg"), "counts"),
    (("k", "1/Å"), ("Binding Energy", "meV"), ""),
    (("energy", ""), ("angle", ""), ""),
    (("ky", "1/Å"), ("kx", "1/Å"), ""),
    (("energy loss", "eV"), ("Ei", "eV"), ""),
]
PARTS = {
    "noise": lambda y, x, draw: draw.normal(size=y.shape),
    "blurred": lambda y, x, draw: ndimage.gaussian_filter(draw.normal(size=y.shape), 2),
    "counts": lambda y, x, draw: draw.poisson(0.05, y.shape),
    "rows": lambda y, x, draw: draw.normal(size=(len(y), 1)) + 0 * x,
    "columns": lambda y, x, draw: draw.normal(size=y.shape[1]) + 0 * y,
    "plane": lambda y, x, draw: y + draw.normal() * x,
    "edge": lambda y, x, draw: special.expit((draw.random() - y) * 10 ** draw.uniform(1, 3)),
    "band": lambda y, x, draw: np.exp(-(((y - x**2) * 10 ** draw.uniform(0.5, 2)) ** 2)),
    "disc": lambda y, x, draw: np.hypot(y - 0.5, x - 0.5) < draw.random(),
    "lattice": lambda y, x, draw: np.cos(60 * x) * np.cos(50 * y),
    "spike": lambda y, x, draw: np.arange(y.size).reshape(y.shape) == draw.integers(y.size),
}
sizes = st.sampled_from([3, 4, 7, 12, 17, 31, 33, 50, 64, 90, 140])
powers_of_ten = st.integers(-12, 12).map(lambda power: 10.0**power)


@st.composite
def images(draw):
    shape, generator = (draw(sizes), draw(sizes)), np.random.default_rng(draw(st.integers(0, 999)))
    y, x = np.indices(shape) / np.reshape(shape, (2, 1, 1))
    values = np.full(shape, draw(st.sampled_from([0, 0, 1, -1e3, 1e7])), float)
    for name in draw(st.lists(st.sampled_from(list(PARTS)), max_size=4)):
        part = PARTS[name](y, x, generator) * 10 ** generator.uniform(-2, 2)
        values = values * part if draw(st.integers(0, 3)) == 3 else values + part
    if draw(st.booleans()):
        values = np.round(np.abs(values))
    values *= draw(st.sampled_from([1, 1e-12, 1e-30, 1e20]))
    *axes, unit = draw(st.sampled_from(LABELS))
    steps = [draw(st.one_of(st.just(0.01), st.just(-1.0), powers_of_ten)) for _ in axes]
    coords = [
        (name, step * np.arange(size), {"units": own_unit})
        for (name, own_unit), step, size in zip(axes, steps, shape, strict=True)
    ]
    dtype = draw(st.sampled_from(["f4", "f8"]))
    return xr.DataArray(values.clip(-1e30, 1e30).astype(dtype), coords, attrs={"units": unit})


@settings(max_examples=300)
@given(images(), st.sampled_from(["auto", "auto", "arpes", "probe", "spectra"]))
def test_auto_raises_nothing_and_keeps_sigma_within_the_image(image, technique):
    recipe = nc.Recipe.auto(image, technique=technique)
    assert "auto" not in recipe.to_json()
    assert nc.Recipe.from_json(recipe.to_json()) == recipe
    result = recipe.apply(image).to_numpy()
    assert np.isfinite(result).any()
    assert not np.isinf(result).any()
    if recipe.smooth == "adaptive":
        assert np.nanmax(recipe.chosen_sigma(image)) <= np.sqrt(image.size) / 3
    else:
        assert np.all(np.array(recipe.smooth or 0) <= np.array(image.shape) / 3)


@settings(max_examples=60)
@given(images())
def test_what_auto_suspects_can_be_applied(image):
    recipe = nc.Recipe.auto(image, smooth=1)
    for doubt in recipe.doubts:
        assert doubt.sentence.endswith(".")
        if doubt.step is not None:
            assert np.isfinite(doubt.step(recipe.prepare(image))).any()


@settings(max_examples=150)
@given(images(), st.sampled_from(["auto", "oriented_curvature"]))
def test_the_oriented_curvature_raises_nothing_either(image, method):
    result = nc.enhance(image, method).to_numpy()
    assert np.isfinite(result).any()
    assert not (result < 0).any()
    assert not np.isinf(result).any()
