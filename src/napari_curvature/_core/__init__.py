"""Axes, smoothing, the methods and their compiled kernels."""
