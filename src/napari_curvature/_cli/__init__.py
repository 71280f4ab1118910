"""The ``napari-curvature`` command."""

import argparse
from collections.abc import Sequence
from importlib.metadata import version

from . import apply, demo


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="napari-curvature",
        description="The curvature method for ARPES spectra and STM/AFM maps.",
    )
    parser.add_argument("--version", action="version", version=version("napari-curvature"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    apply.configure(commands.add_parser("apply", help="process files, without a display"))
    demo.configure(commands.add_parser("demo", help="open napari on a sample, with the panel"))
    options = parser.parse_args(arguments)
    return int(options.run(options))
