"""``napari-curvature demo``: a first look."""

import argparse
import os
import sys
from pathlib import Path

_PICTURE = Path("curvature-demo.png")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = f"Without a display, this writes the comparison to {_PICTURE} instead."
    parser.set_defaults(run=run)


def run(_: argparse.Namespace) -> int:
    has_screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if sys.platform.startswith("linux") and not has_screen:
        _write_comparison()
        print(f"There is no display, so the comparison was written to {_PICTURE.resolve()}")
        return 0
    try:
        import qtpy  # noqa: F401
    except ImportError:
        print('napari needs Qt: pip install "napari-curvature[pyqt6]"', file=sys.stderr)
        return 1
    import napari

    from .._plugin.widgets.panel import open_panel

    viewer = napari.Viewer()
    viewer.open_sample("napari-curvature", "crossing_bands")
    open_panel(viewer, "Automatic curvature")
    napari.run()
    return 0


def _write_comparison() -> None:
    from .. import samples
    from .._figures import figure
    from .._recipe import Recipe

    cut = samples.crossing_bands()
    results = (Recipe.auto(cut, method).apply(cut) for method in ("laplacian", "auto"))
    figure(cut, *results).savefig(_PICTURE, dpi=150)
