"""The waves that a lattice or a grating leaves in the means of the rows that it runs along."""

import numpy as np
from scipy import fft, ndimage

from ..._core.planes import Image

_SHORTEST_SERIES = 16
_MOST_WAVES = 6
"""Enough for the harmonics of a lattice."""
_PROMINENCE = 18
"""Of a peak over the median of the spectrum nearby. That of an artefact is broad."""
_FEWEST_PERIODS = 6
"""A slower wave cannot be told from drift."""
_HIGHEST_FREQUENCY = 0.45
"""Per row. Rows that alternate are the instrument's doing."""
_STEADY = 0.4
"""A lattice keeps this share of its amplitude over most rows. The beat of two jumps does not."""
_COHERENCE = 1 / 8
"""The share of the series over which drift leaves a wave's amplitude and phase alone."""
_FLOOR_WIDTH = 1 / 8
"""In cycles per row. An artefact's spectrum is level over such a range."""
_PADDING = 8
"""The spectrum is sampled this many times more finely, to place a peak well."""


def periodic_part(coefficients: Image) -> Image:
    """Return the lattice's part of the rows' coefficients, of shape (rows, degree + 1)."""
    in_offsets = _waves(coefficients[:, 0])
    if not in_offsets.any():  # A lattice shows there first, so a wave in the other terms is chance.
        return np.zeros_like(coefficients)
    return np.column_stack([in_offsets, *map(_waves, coefficients.T[1:])])


def _waves(series: Image) -> Image:
    """Return the sum of the waves that run through all of the series."""
    size, total = len(series), np.zeros(len(series))
    if size < _SHORTEST_SERIES:
        return total
    frequency = fft.rfftfreq(_PADDING * size)
    is_open = (frequency * size >= _FEWEST_PERIODS) & (frequency < _HIGHEST_FREQUENCY)
    nearby = max(int(_FLOOR_WIDTH * size), _SHORTEST_SERIES - 1) | 1
    for _ in range(_MOST_WAVES):
        rest = series - total
        power = np.abs(fft.rfft(np.hanning(size - 1) * np.diff(rest), _PADDING * size)) ** 2
        floor = ndimage.median_filter(power[::_PADDING], nearby, mode="mirror")
        is_peak = is_open & (power > _PROMINENCE * floor.repeat(_PADDING)[: len(power)])
        if not is_peak.any():
            break
        peak = frequency[np.argmax(power * is_peak)]
        is_open &= np.abs(frequency - peak) * size > 2
        wave, amplitude = _demodulated(rest, peak)
        if np.quantile(amplitude, 0.25) > _STEADY * amplitude.max():
            total += wave
    return total


def _demodulated(series: Image, frequency: float) -> tuple[Image, Image]:
    """Fit a wave whose amplitude and phase drift, over a sloping ground. Return it and its
    amplitude."""
    time = np.arange(len(series))
    phase = 2 * np.pi * frequency * time
    terms = np.column_stack([np.cos(phase), np.sin(phase), time**0, time / len(time)])
    window = max(_COHERENCE * len(series), 1 / frequency)
    products = terms[:, :, None] * np.column_stack([terms, series])[:, None]
    sums = ndimage.gaussian_filter1d(products, window, axis=0, mode="constant")
    factors = np.linalg.solve(sums[..., :-1], sums[..., -1:])[:, :2, 0]
    return np.sum(factors * terms[:, :2], axis=1), np.hypot(*factors.T)
