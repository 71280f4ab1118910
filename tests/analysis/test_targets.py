"""The targets of docs/accuracy.md, on a few scenes."""

import numpy as np
import pytest

import napari_curvature as nc
from benchmarks.accuracy import false_share, kept_length, positions, traced
from benchmarks.scenes import Scene

SCENES = [
    Scene("straight", 15, 5, (0, 0), seed=1, is_lorentzian=True),
    Scene("bent", 3, 50, (1.5, 1.5), seed=2),
    Scene("twin", 7, 500, (0.8, 0.8), seed=3, is_lorentzian=True),
    Scene("closed", 7, 5, (1.5, 1.5), seed=4),
    Scene("closed", 4, 20, (0, 1.2), seed=5, size=(160, 200), background=0, has_gaps=True),
    Scene("bent", 10, 30, (0, 0), seed=6, size=(160, 200), background=1, is_poisson=False),
]


def test_auto_is_nearly_as_good_as_hindsight():
    ratios = [errors.automatic / errors.best_fixed for errors in map(positions, SCENES)]
    assert np.median(ratios) <= 1.3
    assert max(ratios) <= 2


@pytest.mark.parametrize("scene", SCENES, ids=lambda scene: scene.shape)
def test_bands_pass_the_gate(scene):
    assert kept_length(scene) >= 0.9


@pytest.mark.parametrize("method", ["curvature_2d", "curvature_1d"])
@pytest.mark.parametrize("blur", [(0, 0), (1.5, 1.5), (0, 1.5)], ids=str)
@pytest.mark.parametrize("smooth", [0, 3, "auto", nc.Boxcar(5, 2), nc.SavitzkyGolay(11)], ids=str)
def test_pure_noise_does_not(method, blur, smooth):
    noise = Scene("straight", 7, 50, blur, seed=5, has_gaps=True).noise
    assert false_share(noise, method, smooth) <= 0.001


def test_tracing():
    rms, found, stray, covered = np.array([traced(scene) for scene in SCENES]).T
    assert rms.max() <= 0.6
    assert found.min() >= 0.9
    assert stray.max() <= 0.05
    assert covered.mean() == pytest.approx(0.95, abs=0.04)


@pytest.mark.parametrize(
    "scene",
    [
        Scene("twin", 3.5, 392, (0, 1.5), 5102, (160, 200), is_lorentzian=True, background=0),
        Scene("bent", 3.2, 302, (1.5, 1.5), 7021, is_lorentzian=True, background=0),
    ],
    ids=lambda scene: scene.shape,
)
def test_sharp_bright_bands_do_not_hide_the_noise_of_their_dim_tails(scene):
    assert traced(scene).stray <= 0.05
