"""The smoothing at which a scan shows its atoms, grains or fibrils.

A surface has real structure at every scale, so the noise alone cannot say where to stop. The
features' own scale is that at which the normalised strength of the ridges peaks (Lindeberg,
Int. J. Comput. Vis. 30, 117, 1998).
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._core.jit import for_each_plane
from ..._core.planes import Image
from ..ridges.crests import Crests
from ..ridges.field import Field
from .scale_space import THRESHOLD, ScaleSpace, exceed_chance

_SIGMAS = 0.64 * 1.25 ** np.arange(16)
WIDEST = float(_SIGMAS[-1])
_NEAR_THE_PEAK = 0.8
_FAINTEST_PEAK = 0.25
"""A finer structure is preferred down to this share of the strongest one's slopes."""
_PLAIN = 1.5 * THRESHOLD
_CLEAR = 10.0
"""At this significance, noise no longer frays a ridge."""


class _Scale(NamedTuple):
    sigma: float
    strength: float
    """In proportion to the RMS slope of the structure of this size."""
    significance: float
    alignment: float
    """1 if all ridges are parallel, as those of hum are, and 0 if they run in all directions."""
    contrast: float
    """The concavity of the ridges that make up the strength, over that of the most numerous."""


def scan_sigma(space: ScaleSpace, stretch: float, fast_axis: int) -> float | None:
    """Return None if no smoothing shows a ridge."""
    sigmas = _SIGMAS[max(math.sqrt(space.area) / 12, 1) >= _SIGMAS]
    measure = partial(_measure, space, stretch=stretch, fast_axis=fast_axis)
    scales = for_each_plane(measure, sigmas.tolist(), space.image.size)
    # Bursts of noise just pass the gate, yet are steeper than any faint feature.
    least = min(_PLAIN, 0.75 * max(scale.significance for scale in scales))
    scales = [s if s.significance >= least else s._replace(strength=0) for s in scales]
    strengths = np.array([scale.strength for scale in scales])
    if not strengths.any():
        return None
    peak = next(n for n in range(len(scales)) if _is_feature_scale(scales, n))
    first = int(np.argmax(strengths >= _NEAR_THE_PEAK * strengths[peak]))
    # Smooth on for as long as the features bear it.
    bearable = [scales[first]]
    for n in range(first + 1, min(peak + 2, len(scales))):
        bearable += [scales[n]] if strengths[n] >= _NEAR_THE_PEAK * strengths[peak] else []
    clear = next((n for n, s in enumerate(bearable) if s.significance >= _CLEAR), len(bearable))
    # A rough substrate is real, but disturbs like noise unless the objects tower over it.
    is_on_rough_ground = 2 < scales[peak].contrast < 6
    return bearable[min(clear + is_on_rough_ground, len(bearable) - 1)].sigma


def _is_feature_scale(scales: list[_Scale], number: int) -> bool:
    scale, strongest = scales[number], max(scale.strength for scale in scales)
    if any(wider.strength > scale.strength for wider in scales[number + 1 : number + 3]):
        return False
    if scale.alignment > 0.5:
        return scale.strength >= _NEAR_THE_PEAK * strongest
    # Atoms on a moiré are a population of their own, with a gap in size between the two.
    beyond = (wider.strength for wider in scales[number + 1 : number + 4])
    stands_apart = min(beyond, default=np.inf) < 0.6 * scale.strength
    return scale.strength >= _FAINTEST_PEAK / (3 if stands_apart else 1) * strongest


def _measure(space: ScaleSpace, sigma: float, stretch: float, fast_axis: int) -> _Scale:
    field, crests = space.ridges((sigma / stretch, sigma * stretch))
    trust = off_the_rows(crests, fast_axis)
    power = trust * ridge_concavities(field, crests) ** 2
    if not (power.any() and exceed_chance(crests, field, trust)):
        return _Scale(sigma, 0, 0, 0, 0)
    significance, concavity = (
        np.quantile(values, 0.4, weights=power, method="inverted_cdf")
        for values in (crests.significance, crests.concavity)
    )
    direction = np.average((crests.normal[0] + 1j * crests.normal[1]) ** 2, weights=power)
    return _Scale(
        sigma,
        sigma**1.5 * math.sqrt(power.sum()),
        significance,
        abs(direction),
        concavity / np.median(crests.concavity),
    )


def off_the_rows(crests: Crests, fast_axis: int) -> Image:
    """Weigh down the crests that run along the rows, as all that a restless tip draws does."""
    return np.clip((crests.normal[fast_axis] / 0.35) ** 2, 0.02, 1)


def ridge_concavities(field: Field, crests: Crests) -> Image:
    """Return each crest's concavity, as far as it exceeds the noise and falls off to both sides.

    That leaves out the shoulder of a step (Koller et al., ICCV 1995).
    """
    reach = 1.5 * np.hypot(*(s * n for s, n in zip(field.sigmas, crests.normal, strict=True))).clip(
        1
    )
    centres = field.stride * np.array([crests.rows, crests.columns])

    def fall(distance: Image) -> Image:
        at = centres + distance * np.array(crests.normal)
        y, x = (ndimage.map_coordinates(s, at, order=1, cval=np.nan) for s in field.whole[:2])
        return -(y * crests.normal[0] + x * crests.normal[1]) / distance

    concavities = np.nan_to_num(np.minimum(fall(-reach), fall(reach))).clip(0).astype(float)
    return concavities * (1 - (THRESHOLD / crests.significance) ** 2)
