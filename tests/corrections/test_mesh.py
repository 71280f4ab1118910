import numpy as np
import pytest
import xarray as xr

import napari_curvature as nc
from napari_curvature.corrections import Mesh
from tests.corrections.scenes import E, K, counted, lorentzian

ROWS, COLUMNS = np.indices(E.shape)
BANDS = (0.15 + lorentzian(E + 0.9 - K**2, 0.15)) * np.exp(-2 * E - 2.4)


def waves(period, angle=0.2):
    """Return two crossed waves of RMS 1, whose period drifts by a few percent."""
    bent = 1 + 0.01 * (K**2 + E**2)
    phases = (ROWS * np.cos(a) + COLUMNS * np.sin(a) for a in (angle, angle + np.pi / 2))
    return sum(np.cos(2 * np.pi * phase * bent / period) for phase in phases)


def mesh_of(data):
    steps = nc.Recipe.auto(data).corrections
    return next((step for step in steps if isinstance(step, Mesh)), None)


def print_left(image, truth, pattern):
    return abs(np.nanmean((np.asarray(image) / truth - 1) * pattern))


@pytest.mark.parametrize(("period", "is_labelled"), [(3.2, False), (3.2, True), (7, True)])
def test_the_print_goes_and_the_bands_stay(period, is_labelled):
    truth = np.where(np.hypot(ROWS - 100, COLUMNS - 100) < 115, 2e4 * BANDS, np.nan)
    cut = counted(2e4 * BANDS * (1 + 0.05 * waves(period))).where(np.isfinite(truth))
    data = cut if is_labelled else cut.to_numpy()
    after = np.asarray(mesh_of(data)(data))
    assert print_left(after, truth, waves(period)) < 0.05 / 5
    assert np.nanstd((after - truth) / np.sqrt(truth)) < 1.15  # Only the noise of counting.


@pytest.mark.parametrize(
    "mean",
    [
        BANDS + 0.03 * (2 + waves(3.2)),
        BANDS * (1 + 0.1 * np.cos(2 * ROWS)),
        BANDS * (1 + 0.45 * waves(4)),
        1 + 0.05 * waves(8),
    ],
    ids=["a lattice on a background", "fringes", "a deep lattice", "a resolved lattice"],
)
def test_real_periodic_signal_stays(mean):
    assert mesh_of(counted(2e4 * mean).to_numpy()) is None


def test_a_fan_of_subbands_is_no_mesh():
    subbands = 1 + 0.2 * np.cos(1.2 * ROWS + 0.8 * np.abs(COLUMNS - 100))
    assert mesh_of(counted(2e4 * subbands)) is None


def test_a_fine_lattice_on_an_even_image_is_only_suspected():
    with pytest.warns(UserWarning, match="may be the print"):
        assert mesh_of(counted(2e4 * (1 + 0.05 * waves(3.2))).to_numpy()) is None


def meshed_stack(angle):
    """Return cuts that are each too noisy to show their print."""
    mean = np.tile(15 * BANDS * (1 + 0.05 * waves(4, angle)), (60, 1, 1))
    counts = np.random.default_rng(0).poisson(mean).astype(float)
    return xr.DataArray(counts, dims=("delay", "eV", "alpha"))


def test_a_stacks_print_is_measured_once_and_anew_for_another_file():
    stack = meshed_stack(0.2)
    assert mesh_of(stack[0]) is None
    recipe = nc.Recipe(corrections=[mesh_of(stack)])
    assert len(recipe.to_json()) < 4000
    assert nc.Recipe.from_json(recipe.to_json()) == eval(recipe.to_python()) == recipe
    for angle in (0.2, 0.7):
        mean = recipe.prepare(meshed_stack(angle)).mean("delay")
        assert print_left(mean, 15 * BANDS, waves(4, angle)) < 0.05 / 4


@pytest.mark.parametrize("name", ["1496", "9159", "Scan1232"])
def test_real_camera_images_lose_their_print(real_data, name):
    (image,) = nc.read(real_data.parent / "corpus" / "arpes" / f"specsan_{name}.nc").values()
    window = np.outer(np.hanning(96), np.hanning(96))
    before, after = (
        np.abs(np.fft.rfft2(plane[80:176, 20:116] * window))[:, 24:40].max()
        for plane in (image, mesh_of(image)(image))
    )
    assert after < before / 3
