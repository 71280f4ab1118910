"""A window costs a second, and much of that is work that is the same in each, or of no concern."""

import re
from functools import cache
from types import SimpleNamespace

import numpy as np
from qtpy.QtWidgets import QApplication, QWidget
from vispy.gloo import program
from vispy.visuals.text.text import SDFRendererCPU

_render, _set_style = SDFRendererCPU.render_to_texture, QWidget.setStyleSheet
_letters = {}
_remembering_re = SimpleNamespace(**vars(re) | {"sub": cache(re.sub)})


def _render_once(renderer, letter, texture, offset, size):
    key = letter.shape, letter.tobytes(), size
    (x, y), (width, height) = offset, size
    if key not in _letters:
        _letters[key] = np.zeros((height, width, 3), np.uint8)
        _render(renderer, letter, _letters[key], (0, 0), size)
    texture[y : y + height, x : x + width, :] = _letters[key]


def _set_own_style(widget, sheet):
    if not type(widget).__module__.startswith("napari."):
        _set_style(widget, sheet)


def lighten(monkeypatch, is_styled):
    # vispy makes the canvas's letters, and strips the comments off its shaders, for each window.
    monkeypatch.setattr(SDFRendererCPU, "render_to_texture", _render_once)
    monkeypatch.setattr(program, "re", _remembering_re)
    if not is_styled:
        monkeypatch.setattr(QWidget, "setStyleSheet", _set_own_style)
        # napari takes every widget's every event through Python, to bring back a hidden menu bar.
        monkeypatch.setattr(QApplication, "installEventFilter", lambda *_: None)
