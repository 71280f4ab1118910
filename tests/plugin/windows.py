"""A window costs a second, and much of that is work that is the same in each, or of no concern."""

import re
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace

import napari
import numpy as np
from qtpy import API_NAME
from qtpy.QtWidgets import QApplication, QMainWindow, QWidget
from vispy.app import use_app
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


def share_drawing_work(monkeypatch):
    """vispy makes the canvas's letters, and takes the comments out of its shaders, each time."""
    monkeypatch.setattr(SDFRendererCPU, "render_to_texture", _render_once)
    monkeypatch.setattr(program, "re", _remembering_re)


@contextmanager
def light_viewer(monkeypatch):
    """A window that is shown and laid out in Qt's plain style, and drawn only at the end."""
    backend, may_draw = use_app(API_NAME).backend_module.CanvasBackend, False
    draw = backend.paintGL
    monkeypatch.setattr(backend, "paintGL", lambda canvas: draw(canvas) if may_draw else None)
    monkeypatch.setattr(QWidget, "setStyleSheet", _set_own_style)
    # napari takes every widget's every event through Python, to bring back a hidden menu bar.
    monkeypatch.setattr(QApplication, "installEventFilter", lambda *_: None)
    others = QApplication.topLevelWidgets()
    viewer = napari.Viewer(show_welcome_screen=False)
    (window,) = (
        widget
        for widget in QApplication.topLevelWidgets()
        if isinstance(widget, QMainWindow) and widget not in others
    )
    window.setUpdatesEnabled(False)
    yield viewer
    may_draw = True
    canvas = window.findChild(backend)
    canvas.makeCurrent()
    canvas.paintGL()
