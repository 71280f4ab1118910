"""Refine a lattice from the phases of its waves, tile by tile.

The phases give the displacement of each tile from a perfect lattice, as in geometric phase
analysis. The slope of that field corrects the vectors, and its scatter gives their errors.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special
from skimage.restoration import unwrap_phase

from .._core.planes import Image
from .lattice_peaks import Peaks

_PERIODS_A_TILE, _SMALLEST_TILE = 2, 12
_FEWEST_TILES, _MOST_TILES = 3, 16
"""Along an axis."""
_FEWEST_LINKS = 8
_PHASE_VARIANCE = 0.4**2
"""From one tile to the next. With more, noise would hide a jump, so the tiles are made larger."""
_MOST_WAVES = 9
_OFF_AXIS = 1.7
"""Periods along a row, from which on a wave hardly enters the row's windowed mean."""
_POOR_TILE = 1 / 6
"""Of a good tile's weight. Such a tile holds a step, a defect, or no lattice."""
_JUMP, _JUMP_LIMITS = 3, (0.3, 0.9)
"""In the phase from one tile to the next: standard deviations, within these radians."""
_VARIANCES = np.array([1e-6, 0.01, 0.06, 0.4, 2.5, 16, 100, 1e3, 1e4])
"""Those tried for each kind of drift, over that of a tile's own noise."""
_ODDS_OF_NONE = np.array([30, 2, 30])
"""Against each of those variances, for jitter, drift and distortion. Few scans have no drift."""


class Refined(NamedTuple):
    basis: Image
    """The reciprocal vectors, as rows."""
    strain_error: Image
    """The standard error of the slope of displacement i along axis j."""
    origin: Image
    """A top of the lattice near the middle of the image, in pixels."""


class _Tiles(NamedTuple):
    centres: Image
    amplitudes: Image
    """Complex, with the waves along the last axis."""
    noise: Image
    """The variance that the waves and a smooth background leave."""

    @property
    def weights(self) -> Image:
        """The inverse variance of the two leading phases, over that in a good tile."""
        variance = np.sum(
            self.noise[..., None] / (np.abs(self.amplitudes[..., :2]) ** 2 + 1e-30), -1
        )
        return 1 / variance / (np.quantile(1 / variance, 0.75) or 1)

    @property
    def is_good(self) -> Image:
        return self.weights > _POOR_TILE

    def links(self, axis: int) -> tuple[Image, Image]:
        """Return which neighbours are both good, and how far their phases differ beyond usual."""
        before, after = ((np.s_[:],) * axis + (part,) for part in (np.s_[:-1], np.s_[1:]))
        both = self.is_good[before] & self.is_good[after]
        turns = np.exp(1j * np.angle(self.amplitudes[after] * self.amplitudes[before].conj()))[both]
        turns = np.angle(turns * turns.sum(axis=0).conj())
        return both, turns - np.median(turns, axis=0) if both.any() else turns

    def phase_variance(self) -> Image:
        """From one tile to the next, for each wave. A few jumps do not count."""
        turns = np.concatenate([self.links(axis)[1] for axis in (0, 1)])
        if len(turns) < _FEWEST_LINKS:
            return np.full(turns.shape[1], np.inf)
        return _spread(turns) ** 2 + 1e-12


def refine(image: Image, basis: Image, peaks: Peaks) -> Refined | None:
    """Return None if the waves do not keep their phase over enough of the image."""
    orders = np.round(peaks.frequency @ np.linalg.inv(basis))
    orders = orders[np.sort(np.unique(orders, axis=0, return_index=True)[1])]
    across = np.flatnonzero(orders @ [orders[0, 1], -orders[0, 0]])[0]
    orders = orders[list(dict.fromkeys([0, across, *range(len(orders))]))[:_MOST_WAVES]]
    if (np.abs(orders[:2] @ basis[:, 1]) * image.shape[1] > _OFF_AXIS).all():
        # The offsets of the rows are only noise, unless a leading wave runs along them.
        weights = np.isfinite(image) * np.hanning(image.shape[1]) + 1e-12
        image = image - np.average(np.nan_to_num(image), 1, weights, keepdims=True)
    for counts in _tile_counts(np.array(image.shape), basis):
        variance = _fit_tiles(image, orders @ basis, counts).phase_variance()
        if variance[:2].max() < _PHASE_VARIANCE:
            break
    else:
        return None
    # Only three waves steer. The rest are fitted so that they do not leak into those.
    steering = np.flatnonzero(variance[:3] < min(4 * variance[:2].max(), _PHASE_VARIANCE))
    for _ in range(2):
        tiles = _fit_tiles(image, orders @ basis, counts)
        tiles = tiles._replace(amplitudes=tiles.amplitudes[..., steering])
        waves, is_good = orders[steering] @ basis, tiles.is_good
        domains, centres = _domains(tiles)[is_good], tiles.centres[is_good]
        design = np.column_stack([centres, domains[:, None] == np.unique(domains)])
        if len(design) < design.shape[1] + 3 or np.linalg.matrix_rank(design) < design.shape[1]:
            return None
        shifts = _displacements(tiles, waves, variance[steering])
        weights = np.minimum(tiles.weights[is_good], 1)
        fits = [_slope(design, np.argwhere(is_good), shift, weights) for shift in shifts]
        strain, error = np.array(fits).swapaxes(0, 1)
        basis = basis @ (np.eye(2) - strain)
    middle = np.argmin(np.hypot(*(centres - np.array(image.shape) / 2).T))
    origin = _top(centres[middle], tiles.amplitudes[is_good][middle], waves, basis)
    return Refined(basis, error, origin)


def _tile_counts(shape: Image, basis: Image) -> Iterator[Image]:
    """Yield the numbers of tiles along the axes, from the finest to the coarsest."""
    cell = np.abs(np.linalg.inv(basis)).max(axis=1)
    counts = np.minimum(shape / np.maximum(_PERIODS_A_TILE * cell, _SMALLEST_TILE), _MOST_TILES)
    while counts.max() >= _FEWEST_TILES + 1:
        yield np.maximum(counts.astype(int), _FEWEST_TILES)
        counts = counts / np.sqrt(2)
    yield np.full(2, _FEWEST_TILES)


def _fit_tiles(image: Image, waves: Image, counts: Image) -> _Tiles:
    centres, noise = np.zeros((*counts, 2)), np.full(counts, np.inf)
    amplitudes = np.zeros((*counts, len(waves)), complex)
    rows, columns = map(np.array_split, map(np.arange, image.shape), counts)
    for tile in np.ndindex(*counts):
        ys, xs = rows[tile[0]], columns[tile[1]]
        values = image[np.ix_(ys, xs)]
        is_valid = np.isfinite(values)
        if is_valid.sum() < max(values.size / 2, 2 * (2 * len(waves) + 6)):
            continue
        inside = np.argwhere(is_valid)
        y, x = (2 * (inside + 0.5) / values.shape - 1).T
        taper, pixels = np.sqrt((1 - y**2) * (1 - x**2)), inside + np.array([ys[0], xs[0]])
        phase = 2 * np.pi * pixels @ waves.T
        terms = np.column_stack([np.cos(phase), np.sin(phase), y**0, y, x, y * y, x * x, y * x])
        factors = np.linalg.lstsq(terms * taper[:, None], values[is_valid] * taper)[0]
        cosine, sine = factors[: 2 * len(waves)].reshape(2, -1)
        centres[tile] = np.average(pixels, axis=0, weights=taper**2)
        amplitudes[tile] = cosine + 1j * sine
        # The image has unit variance, and one without noise must not give endless weights.
        noise[tile] = np.mean((values[is_valid] - terms @ factors) ** 2) + 1e-10
    return _Tiles(centres, amplitudes, noise)


def _spread(turns: Image) -> Image:
    return np.median(np.abs(turns), axis=0) / special.ndtri(0.75)


def _domains(tiles: _Tiles) -> Image:
    """Number the regions of tiles between which the phase jumps, as it may at a step."""
    # The tiles lie on the even places of this grid, and the links of neighbours between them.
    grid = np.zeros(2 * np.array(tiles.noise.shape) - 1, bool)
    grid[::2, ::2] = tiles.is_good
    for axis, links in enumerate((grid[1::2, ::2], grid[::2, 1::2])):
        both, turns = tiles.links(axis)
        if both.any():
            limit = np.clip(_JUMP * _spread(turns), *_JUMP_LIMITS)
            links[both] = (np.abs(turns) < limit).all(axis=1)
    return ndimage.label(grid)[0][::2, ::2]


def _displacements(tiles: _Tiles, waves: Image, variance: Image) -> Image:
    """Return the shift of each good tile along the two axes, in pixels."""
    is_good, weights = tiles.is_good, variance[:, None] ** -0.5
    cycles = [
        unwrap_phase(np.ma.array(phase, mask=~is_good), rng=0).data[is_good] / (2 * np.pi)
        for phase in np.moveaxis(np.angle(tiles.amplitudes), -1, 0)
    ]
    return np.linalg.lstsq(waves * weights, cycles * weights)[0]


def _random_walk(tile: Image) -> Image:
    """Return the matrix that turns white noise into the means of a random walk over these tiles."""
    n = np.arange(tile.max() + 1)
    return np.linalg.cholesky(np.minimum.outer(n, n) + 1 / 2 - np.eye(len(n)) / 6)[tile]


def _slope(design: Image, tiles: Image, shifts: Image, weights: Image) -> tuple[Image, Image]:
    """Return the first two coefficients of a linear mixed model, and their standard errors.

    Beside its own noise, a tile shares the jitter of its rows, a random walk down the image
    (drift) and one across it (the scanner's distortion). The variances of these three are unknown,
    so the fits are averaged by their restricted likelihood.
    """
    row, column = tiles.T
    effects = [row[:, None] == np.unique(row), _random_walk(row), _random_walk(column)]
    fixed, sizes = design.shape[1], [effect.shape[1] for effect in effects]
    terms = np.column_stack([design, *effects]) * np.sqrt(weights)[:, None]
    start = np.linalg.lstsq(design, shifts)[0]
    shifts = (shifts - design @ start) * np.sqrt(weights)
    tried = np.array(list(product(range(len(_VARIANCES)), repeat=len(effects))))
    variances = np.repeat(_VARIANCES[tried], sizes, axis=1)
    penalty = np.pad(1 / variances, ((0, 0), (fixed, 0)))
    normal = terms.T @ terms + penalty[:, None] * np.eye(terms.shape[1])
    solved = np.linalg.solve(normal, np.column_stack([np.eye(len(terms.T), 2), terms.T @ shifts]))
    factors, freedom = solved[..., 2], len(shifts) - fixed
    squares = np.maximum(shifts @ shifts - factors @ (terms.T @ shifts), 1e-20)
    deviance = np.linalg.slogdet(normal)[1] + np.log(variances).sum(1) + freedom * np.log(squares)
    prior = np.where(tried, 1, _ODDS_OF_NONE).prod(axis=1)
    belief = prior * np.exp((deviance.min() - deviance) / 2)
    slope = np.average(factors[:, :2], axis=0, weights=belief)
    within = solved[:, [0, 1], [0, 1]] * squares[:, None] / (freedom - 2)
    variance = np.average(within + (factors[:, :2] - slope) ** 2, axis=0, weights=belief)
    return start[:2] + slope, np.sqrt(variance)


def _top(centre: Image, amplitudes: Image, waves: Image, basis: Image) -> Image:
    """Return where the waves add up highest, in the cell around a tile's centre."""
    fractions = np.mgrid[-0.5:0.5:48j, -0.5:0.5:48j].reshape(2, -1).T
    points = centre + fractions @ np.linalg.inv(basis).T
    return points[np.argmax((np.exp(-2j * np.pi * points @ waves.T) @ amplitudes).real)]
