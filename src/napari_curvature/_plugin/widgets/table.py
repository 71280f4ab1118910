"""A read-only table of which whole rows are selected."""

from collections.abc import Collection
from typing import Any

from psygnal import Signal
from qtpy.QtCore import QAbstractTableModel, QItemSelection, QItemSelectionModel, Qt
from qtpy.QtWidgets import QAbstractItemView, QTableView

from ..model.summaries import Listing


class _Cells(QAbstractTableModel):
    listing = Listing([], [])

    def rowCount(self, parent: Any = None) -> int:
        return len(self.listing.rows)

    def columnCount(self, parent: Any = None) -> int:
        return len(self.listing.headings)

    def data(self, index: Any, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignCenter
        is_text = role == Qt.ItemDataRole.DisplayRole
        return self.listing.rows[index.row()][index.column()] if is_text else None

    def headerData(self, section: int, orientation: Any, role: int = 0) -> Any:
        is_text = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return self.listing.headings[section] if is_text else None


class _Events:
    picked = Signal(list)
    """The rows that the user has selected."""


class Table(QTableView):
    def __init__(self) -> None:
        super().__init__()
        self.events, self._cells, self._is_told = _Events(), _Cells(self), True
        self.setModel(self._cells)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setWordWrap(False)
        self.setMinimumHeight(100)
        rows, columns, selection = (
            self.verticalHeader(),
            self.horizontalHeader(),
            self.selectionModel(),
        )
        assert rows is not None
        assert columns is not None
        assert selection is not None
        self._selection = selection
        rows.hide()
        rows.setDefaultSectionSize(20)
        columns.setHighlightSections(False)
        columns.setMinimumSectionSize(24)
        self._is_told = False

    @property
    def rows(self) -> list[int]:
        return sorted(index.row() for index in self._selection.selectedRows())

    def show_listing(self, listing: Listing) -> None:
        if listing != self._cells.listing:
            self._cells.beginResetModel()
            self._cells.listing = listing
            self._cells.endResetModel()
            self.resizeColumnsToContents()
            self.updateGeometries()  # So that the scroll bars are right for the next selection.

    def show_selection(self, rows: Collection[int]) -> None:
        if sorted(rows) == self.rows:
            return
        selection, flags = QItemSelection(), QItemSelectionModel.SelectionFlag
        for row in rows:
            selection.select(self._cells.index(row, 0), self._cells.index(row, 0))
        self._is_told = True
        self._selection.select(selection, flags.ClearAndSelect | flags.Rows)
        if rows:  # This also scrolls to it.
            self._selection.setCurrentIndex(self._cells.index(min(rows), 0), flags.NoUpdate)
        self._is_told = False

    def selectionChanged(self, selected: Any, deselected: Any) -> None:
        super().selectionChanged(selected, deselected)
        if not self._is_told:
            self.events.picked.emit(self.rows)
