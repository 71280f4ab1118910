"""One description of a run, which the functions, the widget and the command line all carry out."""

from .recipe import Recipe

__all__ = ["Recipe"]
