"""The formulas in plain NumPy and float64, written to be read rather than to be fast."""

import numpy as np


def gaussian_window(sigma):
    radius = int(4 * sigma + 0.5)
    window = np.exp(-0.5 * (np.arange(-radius, radius + 1) / sigma) ** 2)
    return window / window.sum()


def plane_fit(image, y_window, x_window):
    """At each valid pixel, the height of the weighted least-squares plane through its window."""
    ry, rx = len(y_window) // 2, len(x_window) // 2
    padded = np.pad(image, ((ry, ry), (rx, rx)), constant_values=np.nan)
    dy, dx = np.mgrid[-ry : ry + 1, -rx : rx + 1]
    root = np.sqrt(np.outer(y_window, x_window))
    design = np.stack([root, root * dy, root * dx], axis=-1)
    fitted = np.full(image.shape, np.nan)
    for i, j in zip(*np.nonzero(np.isfinite(image)), strict=True):
        patch = padded[i : i + 2 * ry + 1, j : j + 2 * rx + 1]
        known = np.isfinite(patch)
        fitted[i, j] = np.linalg.lstsq(design[known], (root * patch)[known])[0][0]
    return fitted


def derivatives(s, dy=1.0, dx=1.0):
    s = np.asarray(s, np.float64)
    s_y, s_x = np.gradient(s, dy, dx, edge_order=2)
    s_yy = np.pad(np.diff(s, 2, axis=0), ((1, 1), (0, 0)), mode="edge") / dy**2
    s_xx = np.pad(np.diff(s, 2, axis=1), ((0, 0), (1, 1)), mode="edge") / dx**2
    s_xy = np.gradient(np.gradient(s, dy, axis=0), dx, axis=1)
    return s_y, s_x, s_yy, s_xx, s_xy


def second_derivative(s, dx=1.0):
    return derivatives(s, dx=dx)[3]


def curvature_1d(s, a0, dx=1.0, per_curve=False):
    _, s_x, _, s_xx, _ = derivatives(s, dx=dx)
    c0 = a0 * np.max(s_x**2, axis=1 if per_curve else None, keepdims=True)
    return s_xx / (1 + s_x**2 / c0) ** 1.5


def laplacian(s, w, dy=1.0, dx=1.0):
    _, _, s_yy, s_xx, _ = derivatives(s, dy, dx)
    return s_yy + w * s_xx


def curvature_2d(s, a0, w, dy=1.0, dx=1.0):
    s_y, s_x, s_yy, s_xx, s_xy = derivatives(s, dy, dx)
    c0 = a0 * max(np.max(w * s_x**2), np.max(s_y**2))
    p, q = np.sqrt(w) * s_x / np.sqrt(c0), s_y / np.sqrt(c0)
    numerator = (1 + p**2) * s_yy - 2 * p * q * np.sqrt(w) * s_xy + (1 + q**2) * w * s_xx
    return numerator / (1 + p**2 + q**2) ** 1.5


def minimum_gradient(s):
    """Right for the inner pixels only."""
    steps = [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]
    squares = sum(((np.roll(s, step, (0, 1)) - s) / np.hypot(*step)) ** 2 for step in steps)
    return s / np.sqrt(squares)
