"""The one model that all of a viewer's docks are views of."""

from weakref import WeakValueDictionary

from napari.components import ViewerModel

from .corrections import Corrections
from .cropping import Cropping
from .export import Export
from .figure import FigureExport
from .mask import DrawnMask
from .measurements import Measurements
from .momentum import Conversion
from .navigation import Navigation
from .preview import Preview
from .probe import Probe
from .runs import Runs
from .smoothing import Smoothing
from .state import State
from .tracing import Tracing


class Workspace(State):
    """The state, and the parts that act on it. It is open for as long as anyone uses it."""

    def __init__(self, viewer: ViewerModel) -> None:
        super().__init__(viewer)
        self.preview = Preview(self)
        self.runs = Runs(self, self.preview)
        self.export = Export(self, self.preview)
        self.figure = FigureExport(self, self.export)
        self.smoothing = Smoothing(self)
        self.corrections = Corrections(self)
        self.mask = DrawnMask(self)
        self.navigation = Navigation(self)
        self.probe = Probe(self)
        self.conversion = Conversion(self, self.navigation)
        self.cropping = Cropping(self)
        self.measurements = Measurements(self)
        self.tracing = Tracing(self, self.measurements)
        self._users = 0

    def acquire(self) -> None:
        self._users += 1
        if self._users == 1:
            self.open()

    def release(self) -> None:
        self._users -= 1
        if not self._users:
            self.runs.stop()
            self.tracing.cancel_series()
            self.close()


_workspaces: WeakValueDictionary[int, Workspace] = WeakValueDictionary()


def workspace_of(viewer: ViewerModel) -> Workspace:
    # Each dock is handed a proxy of its own, which has the viewer's hash.
    workspace = _workspaces.get(hash(viewer)) or Workspace(viewer)
    _workspaces[hash(viewer)] = workspace
    return workspace
