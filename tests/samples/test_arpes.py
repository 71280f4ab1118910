import numpy as np
import pytest
from scipy import constants, integrate, special, stats

from napari_curvature import samples


def test_curve_maxima_match_an_independent_calculation():
    cut = samples.arpes(shape=(2001, 2001))
    mdc = cut.sel(energy=-0.08, method="nearest").sel(momentum=slice(0, None))
    assert float(mdc.idxmax()) == pytest.approx(0.0718, abs=1.5e-4)
    edcs = cut.sel(momentum=[-0.12, 0], method="nearest")
    np.testing.assert_allclose(edcs.idxmax("energy"), [-0.0284, -0.1010], atol=1e-4)


@pytest.mark.parametrize(("temperature", "tolerance"), [(20, 1e-7), (0, 1e-3)])
def test_a_coarse_window_equals_the_integral_up_to_its_edges(temperature, tolerance):
    def integrand(w, energy):
        real = -3 * (0.85 * w - 1.15 * w**3) / (np.sqrt(2) * (1 + w**4))
        imaginary = -(3 * w**2 + 0.15) / (1 + w**4)
        spectral = -imaginary / np.pi / ((w - (15 * 0.1**2 - 0.3) - real) ** 2 + imaginary**2)
        fermi = special.expit(-w * constants.e / (constants.k * (temperature or 1e-6)))
        return spectral * fermi * stats.norm.pdf(w, energy, 0.01 / 2.354820045)

    edc = samples.arpes(
        shape=(8, 8),
        energy_range=(-0.04, 0.002),
        momentum_range=(0.1, 0.2),
        temperature=temperature,
    )[:, 0]
    expected = [
        integrate.quad(integrand, -0.1, 0.1, (e,), points=[0, e])[0] for e in edc.energy.data
    ]
    np.testing.assert_allclose(edc, expected, rtol=tolerance)


def test_no_resolution_is_the_limit_of_a_fine_one():
    sharp, fine = (samples.arpes(shape=(64, 32), resolution=value) for value in (0, 1e-6))
    np.testing.assert_allclose(sharp, fine, rtol=1e-5)


def test_counts_are_poisson_and_set_at_the_brightest_pixel():
    clean = samples.arpes().to_numpy()
    mean = 40 * clean / clean.max()
    noisy = samples.arpes(counts=40).to_numpy()
    residuals = (noisy - mean)[mean > 1] / np.sqrt(mean[mean > 1])
    assert (noisy == noisy.round()).all()
    assert residuals.mean() == pytest.approx(0, abs=0.02)
    assert residuals.std() == pytest.approx(1, abs=0.02)
