"""Grids and counting noise for small simulated detector images."""

import numpy as np
import xarray as xr

Y, X = np.indices((150, 200))
E, K = np.meshgrid(np.linspace(-1.2, 0.3, 200), np.linspace(-1, 1, 200), indexing="ij")


def counts(mean):
    return np.random.default_rng(0).poisson(np.broadcast_to(mean, Y.shape)).astype(np.float32)


def as_cut(image):
    return xr.DataArray(image, dims=("eV", "alpha"))


def counted(mean):
    axes = [("energy", E[:, 0], {"units": "eV"}), ("angle", 15 * K[0], {"units": "deg"})]
    return xr.DataArray(np.random.default_rng(0).poisson(mean).astype(np.float32), axes)


def lorentzian(distance, width):
    return 1 / (1 + (2 * distance / width) ** 2)
