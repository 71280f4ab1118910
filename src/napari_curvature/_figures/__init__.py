"""Figures with matplotlib, without Qt, and the text that goes with them."""

from .images import figure, save_figure
from .text import methods_text

__all__ = ["figure", "methods_text", "save_figure"]
