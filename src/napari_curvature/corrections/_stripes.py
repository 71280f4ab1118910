"""The gain of single detector channels, which draws stripes along the energy."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from .._analysis.means import gaussian_mean
from .._analysis.noise.wide_stripes import remainder_of
from .._analysis.quantiles import quantile
from .._analysis.regression import robust_sigma
from .._core import checks
from .._core.axes import Axis, is_cut
from .._core.jit import cached_rows
from .._core.planes import Image
from ._base import Correction, Found, Switch
from ._cuts import energy_down
from ._evidence import Evidence
from ._line_fits import Octave, fit_octaves, line_basis, narrowed, pair_products

_BUNDLES = 48
_WIDEST = 8.0
"""The σ, in channels, beyond which a difference between EDCs is real."""
_STEEPEST_SLANT = 1 / 12
"""From the middle of the energy range to its end, as a share of the angles."""
_STRONGEST = 0.45
"""No gain lifts several channels together by more than this share."""
_PLAIN = 2.5
"""Stripes with this many times the power that bands and noise explain are an artefact."""
_SMOOTH = 0.25
"""The finest octave of anything smooth has a ninth of the next one's power; stripes have more."""


@dataclass(frozen=True)
class Stripes(Correction):
    """Divide out the narrow stripes that the detector's channels draw along the energy.

    They may be slanted or fan out a little. A stripe is a gain that holds at all energies, and is
    no stronger than those elsewhere on the detector, or else only a channel or two wide. So steep
    bands and real differences between EDCs stay, which `Normalize` would even out.

    Parameters
    ----------
    remainder : float
        The RMS gain of the wide stripes that stay, which Auto infers from the narrow ones. It
        changes nothing in the image. Adaptive smoothing counts it as noise.
    """

    remainder: float = field(default=0.0, compare=False)

    _switch = Switch(
        "Remove detector stripes",
        "Divides out the gain of single channels, and leaves real differences between EDCs.",
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "remainder", checks.not_negative(self.remainder, "remainder"))

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | None:
        image, axes = evidence.image, evidence.axes
        slits = [axis for axis in axes if axis.kind in ("angle", "momentum")]
        # A cut along a path does not run along the detector.
        if not (is_cut(axes) and slits and slits[0].name != "distance"):
            return None
        found = _fit_gains(energy_down(image, axes), axes)
        if found is None:
            return None
        finest, second = octaves = [next(found.octaves) for _ in range(2)]
        ratios = finest.power[:, :1] / (finest.leak[:, :1] + 1e-12)
        is_rough = np.median(finest.power[:, 0]) > _SMOOTH * np.median(second.power[:, 0])
        are_everywhere = is_rough and np.median(ratios) > _PLAIN
        if not (are_everywhere or np.any(_is_single(octaves) & (ratios > 25))):
            return None
        after = image.copy()
        _divide(energy_down(after, axes), found.slant, [*octaves, *found.octaves])
        gains = np.divide(image, after, out=np.full_like(after, np.nan), where=after > 0)
        return Found(cls(float(f"{remainder_of(energy_down(gains, axes)):.2g}")), after)

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        cut = energy_down(image, axes)
        if (found := _fit_gains(cut, axes)) is not None:
            _divide(cut, found.slant, list(found.octaves))
        return image

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        return "narrow detector stripes were divided out"


class _Gains(NamedTuple):
    slant: Image
    octaves: Iterator[Octave]
    """Of their logarithm. Each is fitted only when it is asked for."""


def _divide(cut: Image, slant: Image, octaves: list[Octave]) -> None:
    terms, channels = _believed(octaves).T, np.arange(cut.shape[1], dtype=float)
    along, across = _slant_terms(cut.shape)
    for rows in cached_rows(0, *cut.shape):
        logs = line_basis(len(cut), 1)[rows] @ terms
        if slant.any():
            for row, shifts in zip(logs, along[rows] @ slant @ across.T, strict=True):
                row[:] = np.interp(channels, channels + shifts, row)
        cut[rows] /= np.exp(logs.astype(cut.dtype))


def _fit_gains(cut: Image, axes: tuple[Axis, Axis]) -> _Gains | None:
    if min(cut.shape) < 24:
        return None
    bundles = narrowed(cut.T, _BUNDLES).T
    lit = bundles[bundles > 0]
    if lit.size < bundles.size / 8:
        return None
    bundles /= np.quantile(lit, 0.75)
    trust = gaussian_mean(bundles, (0.1, 8)).clip(0, 1)
    logs = np.log(np.where((bundles > 0) & (trust > 0.05), bundles, np.nan))
    # In momentum, the channels also fan out as the kinetic energy rises.
    is_converted = any(axis.kind == "momentum" for axis in axes)
    slant = _find_slant(logs, trust, _STEEPEST_SLANT * (2 if is_converted else 1))
    if slant.any():
        logs = _straightened(logs, slant)
    logs -= _bands(logs)
    logs -= gaussian_mean(logs, (0.1, 3 * _WIDEST))
    return _Gains(slant, fit_octaves(logs.T, 1, _WIDEST, trust.T))


def _bands(logs: Image) -> Image:
    """Return the peaks that are too tall for a gain, and as narrow as one, down to their feet."""
    smooth = gaussian_mean(logs, (0.1, 2))
    filled = np.where(np.isfinite(logs), smooth, gaussian_mean(logs, (0.1, 4 * _WIDEST)))
    reach = int(2.5 * _WIDEST)
    padded = np.pad(filled, [(0, 0), (reach, reach)], "reflect")
    ground = quantile(sliding_window_view(padded, 2 * reach + 1, axis=1), 0.3)
    height = np.where(np.isfinite(logs), smooth - gaussian_mean(ground, (0.1, _WIDEST)), 0)
    is_band = ndimage.binary_propagation(height > _STRONGEST, np.ones((1, 3)), height > 0)
    return height * is_band


def _slant_terms(shape: tuple[int, ...]) -> tuple[Image, Image]:
    """Return the polynomials in energy and angle of which a slant is made."""
    t = line_basis(shape[0], 1)[:, 1]
    return np.column_stack([t, t**2]), line_basis(shape[1], 3)


def _shifts(slant: Image, shape: tuple[int, ...]) -> Image:
    """Return how far each stripe has moved from the channel that it has at the middle energy."""
    along, across = _slant_terms(shape)
    return along @ slant @ across.T


def _straightened(values: Image, slant: Image) -> Image:
    """Interpolate linearly along the rows. What would come from beyond their ends is NaN."""
    rows, columns = values.shape
    at = np.arange(columns) + _shifts(slant, values.shape)
    is_outside = (at < 0) | (at > columns - 1)
    whole = at.astype(np.intp).clip(0, columns - 2)
    at -= whole
    at[is_outside] = np.nan
    whole += columns * np.arange(rows)[:, None]
    lower, upper = values.take(whole), values.take(whole + 1)
    return lower + at * (upper - lower)


def _find_slant(logs: Image, trust: Image, steepest: float) -> Image:
    """Return the slant along which the fine detail of all energies adds up, or zeros.

    Each energy is registered to the mean of all (Lucas and Kanade, IJCAI 1981), in a window that
    opens from the middle.
    """
    detail = gaussian_mean(logs, (0.1, 0.7)) - gaussian_mean(logs, (0.1, 2))
    # Clipped, so that many faint stripes outvote a few steep bands.
    detail = np.where(np.isfinite(logs), np.tanh(detail / (2 * robust_sigma(detail) or 1)), 0)
    along, across = _slant_terms(logs.shape)
    # The normal equations separate into sums along the energy and across the channels.
    pairs_along, pairs_across = (pair_products(terms) for terms in (along, across))
    stiffness = np.diag([1, 1, 4, 30, 1, 4, 30, 30])
    slant, powers = np.zeros((2, 4)), []
    for window in (np.inf, *np.geomspace(0.15, 2, 12), np.inf, np.inf):
        straight = _straightened(detail, slant)
        weights = trust * np.exp(-((along[:, :1] / window) ** 2))
        is_outside = np.isnan(straight)
        straight[is_outside] = weights[is_outside] = 0
        total = weights.sum(axis=0)
        mean = np.einsum("ij,ij->j", weights, straight) / (total + 1e-9)
        powers.append(total @ mean**2)
        if len(powers) > 1:
            slope = np.gradient(mean)
            normal = ((pairs_along.T @ weights) * slope**2 @ pairs_across).reshape(2, 2, 4, 4)
            pull = (along.T @ (weights * (mean - straight))) * slope @ across
            normal = normal.swapaxes(1, 2).reshape(8, 8) + stiffness
            slant += np.linalg.solve(normal, pull.ravel()).reshape(2, 4)
    is_gentle = np.abs(_shifts(slant, logs.shape)).max() < steepest * logs.shape[1]
    return slant if is_gentle and powers[-1] > 1.3 * powers[0] else 0 * slant


def _is_single(octaves: list[Octave]) -> Image:
    """Mark the stripes of a channel or two, which are sharper than the analyser can draw."""
    return octaves[0].power[:, :1] > octaves[1].power[:, :1]


def _believed(octaves: list[Octave]) -> Image:
    """Wiener-filter the gains, and return the sum of their octaves."""
    total, usual = np.zeros_like(octaves[0].offsets), np.full(2, np.inf)
    single = np.where(_is_single(octaves), octaves[0].power, 0)
    # Bands fill the coarse octaves. The two finest tell how the stripes' own power goes on.
    finest, second = (np.median(octave.excess[:, 0]) for octave in octaves[:2])
    growth = np.clip(2 * second / (finest + 1e-300), 0.5, 2)
    for octave in octaves:
        power = octave.power
        excess = octave.excess
        usual = np.minimum(np.quantile(excess, 0.7, axis=0), growth * usual)
        limit = np.maximum(8 * usual, single / octave.sigma)
        total += octave.offsets * np.minimum(excess, limit) / (power + 1e-300)
    return total
