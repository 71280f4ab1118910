"""The waves that a lattice or a grating leaves in the means of the rows that it runs along."""

import numpy as np
from scipy import fft, ndimage

from .._core.planes import Image
from ._line_fits import smoothed_across

_MOST_WAVES = 6
_PROMINENCE = 18
"""Over the median of the spectrum nearby. That of an artefact is broad."""
_FEWEST_PERIODS = 6
_PADDING = 8


def periodic_part(series: Image) -> Image:
    """Return the sum of the waves that run through all of the series."""
    size, total = len(series), np.zeros(len(series))
    if size < 16:
        return total
    frequency = fft.rfftfreq(_PADDING * size)
    is_open = (frequency * size >= _FEWEST_PERIODS) & (frequency < 0.45)
    for _ in range(_MOST_WAVES):
        rest = series - total
        power = np.abs(fft.rfft(np.hanning(size - 1) * np.diff(rest), _PADDING * size)) ** 2
        floor = ndimage.median_filter(power[::_PADDING], max(size // 8, 15) | 1, mode="mirror")
        is_peak = is_open & (power > _PROMINENCE * floor.repeat(_PADDING)[: len(power)])
        if not is_peak.any():
            break
        peak = frequency[np.argmax(power * is_peak)]
        is_open &= np.abs(frequency - peak) * size > 2
        wave, amplitude = _demodulated(rest, peak)
        if np.quantile(amplitude, 0.25) > 0.4 * amplitude.max():  # Unlike the beat of two jumps.
            total += wave
    return total


def _demodulated(series: Image, frequency: float) -> tuple[Image, Image]:
    """Fit a wave whose amplitude and phase drift, over a sloping ground."""
    time = np.arange(len(series))
    phase = 2 * np.pi * frequency * time
    terms = np.column_stack([np.cos(phase), np.sin(phase), time**0, time / len(time)])
    window = max(len(series) / 8, 1 / frequency)
    sums = _under_window(terms[:, :, None] * np.column_stack([terms, series])[:, None], window)
    factors = np.linalg.solve(sums[..., :-1], sums[..., -1:])[:, :2, 0]
    return np.sum(factors * terms[:, :2], axis=1), np.hypot(*factors.T)


def _under_window(values: Image, sigma: float) -> Image:
    """Smooth along the first axis, with zeros beyond its ends."""
    # With its mirror image, each margin is as wide as the window reaches.
    margin = int(2 * sigma + 1)
    padded = np.zeros((fft.next_fast_len(len(values) + 2 * margin, real=True), *values.shape[1:]))
    padded[margin:][: len(values)] = values
    return smoothed_across(padded, sigma)[margin:][: len(values)]
