"""What a detector adds to a spectrum: hot pixels and stripes."""

from dataclasses import dataclass

import numpy as np

from .._analysis.means import gaussian_mean
from .._analysis.quantiles import median_3_by_3, quantile
from .._core import checks
from .._core.axes import Axis, curve_name
from .._core.jit import cached_rows
from .._core.planes import Image
from ._base import Correction, Found, Switch
from ._evidence import Evidence

_SAMPLED_PIXELS = 100_000


@dataclass(frozen=True)
class HotPixels(Correction):
    """Replace single spikes by the median of their neighbours.

    Parameters
    ----------
    threshold : float
        By how many times the scatter of its neighbours a pixel must stand out.
    """

    threshold: float = 8.0

    _switch = Switch("Remove hot pixels", "One spike can set the meaning of a0 for the image.")

    def __post_init__(self) -> None:
        object.__setattr__(self, "threshold", checks.positive(self.threshold, "threshold"))

    @classmethod
    def _detect(cls, evidence: Evidence) -> Found | None:
        image = evidence.image
        at, medians = cls()._spikes(image)
        # Where there is no noise, the least bump stands out.
        if not medians.size or np.abs(image[at] - medians).max() <= np.nanstd(image.astype(float)):
            return None
        after = image.copy()
        after[at] = medians
        return Found(cls(), after)

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        at, medians = self._spikes(image)
        image[at] = medians
        return image

    def _spikes(self, image: Image) -> tuple[tuple[Image, ...], Image]:
        """Return the rows and columns of the hot pixels, and the medians around them."""
        filled, valid = image, np.isfinite(image)
        if not valid.all():  # So narrow a mean continues the nearest pixels.
            unit = np.fmax.reduce(np.abs(image), axis=None, initial=0) or 1
            filled = np.where(valid, image, unit * gaussian_mean(image / unit, (0.5, 0.5)))
        median = np.empty_like(filled)
        for rows in cached_rows(0, *image.shape):
            top = max(rows.start - 1, 0)
            strip = median_3_by_3(filled[top : rows.stop + 1])
            median[rows] = strip[rows.start - top : rows.stop - top]
        excess = np.abs(filled - median)
        # Among zeros, one count is the smallest scatter there is.
        is_step = (excess > 0) & valid
        sample = np.s_[:: np.count_nonzero(is_step) // _SAMPLED_PIXELS + 1]
        steps = excess[sample][is_step[sample]]
        floor = quantile(steps, 0.25) if steps.size > 50 else 0
        # The mean of the 5 × 5 neighbours grows with the noise, and on the crest of a sharp band.
        scatter = np.pad(excess, 2, "reflect")
        for _ in range(2):
            pairs = scatter[:-2] + scatter[1:-1]
            scatter = (pairs[:-2] + pairs[2:] + scatter[4:]).T
        scatter -= excess
        scatter *= 1.25 * self.threshold / 24
        is_hot = valid & (excess > scatter) & (excess > 1.25 * self.threshold * floor)
        at = np.unravel_index(np.flatnonzero(is_hot), image.shape)
        return at, median[at]

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        return f"hot pixels (over {self.threshold:g} times the local scatter) were removed"


@dataclass(frozen=True)
class Normalize(Correction):
    """Give every curve the same mean. For EDCs, this removes the stripes of detector channels.

    Parameters
    ----------
    along : "EDC", "MDC", int or str
        The axis that the curves run along: by kind, by its number in the plane, or by name.
    """

    along: int | str = "EDC"

    def __post_init__(self) -> None:
        if not isinstance(self.along, str):
            object.__setattr__(
                self, "along", checks.one_of(self.along, "along", (0, 1, -2, -1)) % 2
            )

    @classmethod
    def _detect(cls, evidence: Evidence) -> None:
        """It removes real differences too, so only the user may choose it."""

    def _correct(self, image: Image, axes: tuple[Axis, Axis]) -> Image:
        names = [(n, axes[n].name, curve_name(axes[n], axes[1 - n])) for n in (0, 1)]
        along = next((n for n in (0, 1) if self.along in names[n]), None)
        if along is None:
            raise ValueError(
                f"along: the plane of {axes[0].name} and {axes[1].name} has no {self.along}."
            )
        valid = np.isfinite(image)
        # Each curve is compared with the mean curve over its own pixels, so a gap biases nothing.
        counts = np.maximum(valid.sum(axis=1 - along, keepdims=True), 1)
        typical = np.nansum(image, axis=1 - along, keepdims=True, dtype=float) / counts
        own = np.nansum(image, axis=along, keepdims=True, dtype=float)
        due = (typical * valid).sum(axis=along, keepdims=True)
        if (own < 0).any() and (own <= 0).mean() > 0.25:
            raise ValueError("Normalising needs curves of positive intensity; these are negative.")
        image *= np.divide(due, own, out=np.full_like(own, np.nan), where=own > 0)
        return image

    def _describe(self, axes: tuple[Axis, ...]) -> str:
        curve = {0: "column", 1: "row", "EDC": "EDC", "MDC": "MDC"}.get(self.along)
        return f"each {curve or f'curve along {self.along}'} was normalised to its mean"
