"""A gain that is measured once for a whole stack, and kept in the recipe as text."""

import base64
import zlib

import numpy as np

from ..._core.planes import Image


def packed(values: Image, precision: float) -> str:
    """Round an array to multiples of `precision`, and write it as "shape:base64"."""
    whole = np.round(values / precision).astype("<i4")
    # With the bytes of each significance together, small numbers compress far better.
    content = zlib.compress(whole.reshape(-1, 1).view(np.uint8).T.tobytes())
    return f"{'x'.join(map(str, values.shape))}:{base64.b64encode(content).decode()}"


def unpacked(text: str, precision: float) -> Image:
    try:
        shape, content = text.split(":")
        digits = np.frombuffer(zlib.decompress(base64.b64decode(content)), np.uint8)
        whole = digits.reshape(4, -1).T.copy().view("<i4")
        return precision * whole.reshape([int(size) for size in shape.split("x")])
    except (AttributeError, ValueError, zlib.error):
        raise ValueError("gain must be None, or the text that Auto has stored.") from None
