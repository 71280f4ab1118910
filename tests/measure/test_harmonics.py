"""A lattice is that with which the image repeats, even if its harmonics are the stronger peaks."""

import warnings

import numpy as np
import pytest
import xarray as xr

import napari_curvature as nc

SQUARE = {1: [(1, 0), (0, 1)], 2: [(1, 1), (1, -1)], 4: [(2, 0), (0, 2)]}
HEXAGONAL = {1: [(1, 0), (0, 1), (1, 1)], 3: [(2, 1), (1, 2), (1, -1)], 4: [(2, 0), (0, 2), (2, 2)]}
"""The orders of the waves, by the square of their wave number."""


def crystal(shells, amplitudes, turn=0.2):
    x = 0.03 * np.arange(160)
    turns = turn + np.radians([0, 90 if shells is SQUARE else 60])
    points = np.stack(np.meshgrid(x, x, indexing="ij"), axis=-1)
    cells = points @ np.linalg.inv(0.4 * np.c_[np.sin(turns), np.cos(turns)])
    heights = 0.1 * np.random.default_rng(0).normal(size=(160, 160))
    for shell, amplitude in amplitudes.items():
        heights += amplitude * np.cos(2 * np.pi * cells @ np.transpose(shells[shell])).sum(axis=-1)
    return xr.DataArray(heights, [(name, x, {"units": "nm"}) for name in "yx"])


@pytest.mark.parametrize(
    ("shells", "amplitudes"),
    [
        (SQUARE, {1: 0.2, 2: 0.7, 4: 1}),
        (SQUARE, {1: 0.1, 2: 1}),
        (SQUARE, {1: 0.1, 4: 1}),
        (HEXAGONAL, {1: 0.1, 3: 1}),
        (HEXAGONAL, {1: 0.15, 4: 1}),
    ],
)
@pytest.mark.parametrize("turn", [0, 0.2])
def test_a_weak_fundamental_sets_the_cell(shells, amplitudes, turn):
    with pytest.warns(UserWarning, match="fit a smaller cell"):
        cell = nc.lattice(crystal(shells, amplitudes, turn))
    angle = 90 if shells is SQUARE else 60
    assert (cell.a, cell.b, cell.angle) == pytest.approx((0.4, 0.4, angle), rel=0.003)


@pytest.mark.parametrize(
    ("fundamental", "near", "constant"),
    [(0, None, 0.4 / 2**0.5), (0.2, 0.3, 0.4 / 2**0.5), (0.2, 0.37, 0.4), (1, None, 0.4)],
)
def test_without_a_doubt_there_is_no_warning(fundamental, near, constant):
    with warnings.catch_warnings(action="error"):
        cell = nc.lattice(crystal(SQUARE, {1: fundamental, 2: 1}), near=near)
    assert cell.a == pytest.approx(constant, rel=0.003)
