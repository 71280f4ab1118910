"""The curvature method for ARPES spectra and STM/AFM maps.

The names listed in ``__all__`` are the public interface. Each loads on first use, so that
importing the package costs napari's start nothing, and none of them imports Qt or napari.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
