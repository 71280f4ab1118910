"""A scale space on a coarser grid, where wide smoothing costs as little as narrow."""

import numpy as np

from ..._core.axes import Axis
from ..._core.surface import bulk_offset
from ..binning import binned_by
from ..ridges.errors import bridge_with_noise
from .scale_space import ScaleSpace


def in_float32(space: ScaleSpace) -> ScaleSpace:
    """Return it in the unit of its noise's scale, unless it is of that type already."""
    if space.image.dtype == np.float32:
        return space
    image = space.image - bulk_offset(space.image)
    image /= space.noise.scale
    noise = space.noise._replace(scale=1.0)
    return ScaleSpace(image.astype(np.float32), space.axes, space.sign, noise)


def halved(space: ScaleSpace) -> ScaleSpace:
    """Bin by 2 × 2. The noise follows from that of the pixels, and is not measured again."""
    image, noise = space.image, space.noise
    if space.area < image.size:  # Or a missing pixel would take its whole block with it.
        image = np.array(image, order="C")
        noise = bridge_with_noise(image, space.axes, noise)
    rows, columns = (
        Axis(axis.name, (axis.positions[:-1:2] + axis.positions[1::2]) / 2) for axis in space.axes
    )
    components = [part.of_pair_means(0).of_pair_means(1) for part in noise.components]
    noise = noise._replace(variance=binned_by(noise.variance, (2, 2)), components=components)
    return ScaleSpace(binned_by(image, (2, 2)), (rows, columns), space.sign, noise)
