"""A table that sorts by arrays and makes text only for the rows on screen, so 100,000 of them cost little."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QGuiApplication, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QHeaderView, QStyledItemDelegate, QStyleOptionViewItem, QTableView, QWidget

from phylograft.gui.theme import theme
from phylograft.gui.views.drawing import LEFT, RIGHT, stretches
from phylograft.gui.widgets import column, plain_tip

Index = QModelIndex | QPersistentModelIndex
_ROOT = QModelIndex()
_DISPLAY, _TIP, _ALIGN = Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole, Qt.ItemDataRole.TextAlignmentRole
_SAMPLED, _WIDEST = 16, 420  # rows that a column is fitted to, and pixels
_INDENT = 9
_ELBOW_ROOM = 60  # pixels that an optional column must leave for long names
_MOST_SELECTED_STRETCHES = 300  # Qt's selections are slow beyond this


@dataclass(frozen=True)
class Column:
    """Items are known by an index of the owner's choosing."""

    title: str
    text: Callable[[int], str]
    key: Callable[[], np.ndarray] | None = None  # by item, to sort by; NaN goes last. Without it, the text sorts
    tip: str = ""
    numeric: bool = False
    width: int = 90
    colour: Callable[[int], str] | None = None  # "" for the usual one
    optional: bool = False  # left out where there is no room for it
    applies: Callable[[], object] = lambda: True  # left out where it does not


class _Model(QAbstractTableModel):
    def __init__(self, columns: Sequence[Column], parent: QWidget) -> None:
        super().__init__(parent)
        self.columns = list(columns)
        self.items = np.zeros(0, np.int64)  # top to bottom
        self.arrows: dict[int, str] = {}  # after the title of the column that sorts

    def follows_numbers(self, at: int) -> bool:
        """Such a column of text is indented, or it would run into them."""
        return at > 0 and self.columns[at - 1].numeric and not self.columns[at].numeric

    def rowCount(self, parent: Index = _ROOT) -> int:
        return len(self.items)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return len(self.columns)

    def data(self, index: Index, role: int = _DISPLAY) -> Any:
        if role != _DISPLAY and role != _TIP:
            return None
        text = self.columns[index.column()].text(int(self.items[index.row()]))
        return text if role == _DISPLAY else plain_tip(text) if len(text) > 12 else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _DISPLAY) -> Any:
        if role == _DISPLAY and orientation == Qt.Orientation.Horizontal:
            return "   " * self.follows_numbers(section) + self.columns[section].title + self.arrows.get(section, "")
        if role == _ALIGN and orientation == Qt.Orientation.Horizontal:
            return RIGHT if self.columns[section].numeric else LEFT
        return (
            plain_tip(self.columns[section].tip) if role == _TIP and orientation == Qt.Orientation.Horizontal else None
        )


class _Cells(QStyledItemDelegate):
    """One call into Python for a cell, where Qt's own delegate would make seven."""

    def __init__(self, view: QTableView, model: _Model) -> None:
        super().__init__(view)
        self._view, self._model = view, model

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        look, box = theme(), option.rect
        about, item = self._model.columns[index.column()], int(self._model.items[index.row()])
        if self._view.selectionModel().isSelected(index):
            painter.fillRect(box, QColor(look.accent_soft))
        if text := about.text(item):
            box = box.adjusted(6 + _INDENT * self._model.follows_numbers(index.column()), 0, -6, 0)
            if len(text) * 9 > box.width():
                side = Qt.TextElideMode.ElideRight if " " in text else Qt.TextElideMode.ElideMiddle
                text = option.fontMetrics.elidedText(text.replace("\n", " "), side, box.width())
            painter.setPen(QColor((about.colour and about.colour(item)) or look.text))
            painter.drawText(box, RIGHT if about.numeric else LEFT, text)


class _View(QTableView):
    hint = ""

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.model().rowCount():
            with QPainter(self.viewport()) as painter:
                painter.setPen(QColor(theme().muted))
                flags = Qt.AlignmentFlag.AlignCenter.value | Qt.TextFlag.TextWordWrap.value
                painter.drawText(self.viewport().rect().adjusted(24, 0, -24, 0), flags, self.hint)


class Table(QWidget):
    picked = Signal(object)  # a list of items, by the user; the current one is last
    activated = Signal(int)  # an item, by a double click or Return
    menu_requested = Signal(object)  # where on the screen

    ROW_HEIGHT = 21

    def __init__(self, columns: Sequence[Column], hint: str = "") -> None:
        super().__init__()
        self.model = _Model(columns, self)
        self.view = view = _View()
        self._given = self.model.items
        self.selected: Sequence[int] = ()
        self._quiet = self._is_sized_by_user = False
        self._least: list[int] = []  # widths, by column
        self._wanted: list[int] = []
        view.hint = hint
        view.setModel(self.model)
        view.setItemDelegate(_Cells(view, self.model))
        view.setShowGrid(False)
        view.setTabKeyNavigation(False)
        view.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        view.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        view.verticalHeader().hide()
        view.verticalHeader().setMinimumSectionSize(1)
        view.verticalHeader().setDefaultSectionSize(self.ROW_HEIGHT)
        view.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header = view.horizontalHeader()
        header.setHighlightSections(False)
        header.setSelectionModel(QItemSelectionModel(self.model, header))  # or each paint asks about every selected row
        header.setStretchLastSection(not columns[-1].numeric)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorShown(False)  # its arrow would cut titles short; the model marks the title instead
        header.setSortIndicatorClearable(True)
        for index, each in enumerate(columns):
            self._size_column(index, each)
        header.sectionResized.connect(self._note_resize)
        header.sortIndicatorChanged.connect(self._sort)
        view.selectionModel().selectionChanged.connect(self._report)
        view.activated.connect(lambda index: self.activated.emit(int(self.items[index.row()])))
        view.customContextMenuRequested.connect(lambda at: self.menu_requested.emit(view.viewport().mapToGlobal(at)))
        self.setLayout(column(view))
        self.setFocusProxy(view)

    @property
    def items(self) -> np.ndarray:
        """As shown, top to bottom."""
        return self.model.items

    def set_hint(self, hint: str) -> None:
        self.view.hint = hint
        self.view.viewport().update()

    def add_column(self, new: Column, at: int | None = None) -> None:
        at = len(self.model.columns) if at is None else at
        self.model.beginInsertColumns(_ROOT, at, at)
        self.model.columns.insert(at, new)
        self.model.endInsertColumns()
        self._size_column(at, new)

    def _size_column(self, at: int, about: Column) -> None:
        self._least.insert(at, max(about.width, self.fontMetrics().horizontalAdvance(about.title) + 22))
        self._wanted.insert(at, self._least[at])
        self.fit_columns()

    def _measure_texts(self, afresh: bool) -> None:
        """Widths only grow, so that they hold still while rows come in."""
        wanted, width = list(self._least if afresh else self._wanted), self.fontMetrics().horizontalAdvance
        sample = self.items[:: 1 + len(self.items) // _SAMPLED].tolist()
        for at, about in enumerate(self.model.columns):
            if sample and not about.numeric:
                wanted[at] = max(wanted[at], min(_WIDEST, width(max(map(about.text, sample), key=len)) + 16 + _INDENT))
        if wanted != self._wanted:
            self._wanted = wanted
            self.fit_columns()

    def fit_columns(self) -> None:
        """Spare room goes to the columns whose texts are cut short, until the user sizes a column."""
        if self._is_sized_by_user:
            return
        room, least = self.width() - 14, np.array(self._least)
        shown = np.array([bool(about.applies()) for about in self.model.columns[: len(least)]])
        for at in reversed(range(len(least))):
            shown[at] &= not self.model.columns[at].optional or least[shown].sum() + _ELBOW_ROOM <= room
        lack = (self._wanted - least) * shown
        widths = least + lack * min(1, max(0, room - least[shown].sum()) / max(1, lack.sum()))
        for at, width in enumerate(widths.astype(int).tolist()):
            self.view.setColumnHidden(at, not shown[at])
            self.view.setColumnWidth(at, width)

    def _note_resize(self) -> None:
        header = self.view.horizontalHeader()
        self._is_sized_by_user |= header.underMouse() and bool(QGuiApplication.mouseButtons())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.fit_columns()

    def show_items(self, items: Iterable[int] | np.ndarray) -> None:
        """Also when their texts have changed. The order that the user chose, and the selection, are kept."""
        self._given = np.asarray(items if isinstance(items, np.ndarray) else list(items), np.int64)
        ordered, self._quiet = self._sorted(self._given), True
        before, after = len(self.items), len(ordered)
        if after > before:
            self.model.beginInsertRows(_ROOT, before, after - 1)
        elif after < before:
            self.view.selectionModel().clear()
            self.model.beginRemoveRows(_ROOT, after, before - 1)
        self.model.items = ordered
        if after != before:
            (self.model.endInsertRows if after > before else self.model.endRemoveRows)()
        self.select_items(self.selected, scroll=False)
        self._measure_texts(afresh=after < before and not after)
        self.view.viewport().update()

    def _sort(self, section: int, order: Qt.SortOrder) -> None:
        self.model.arrows = {section: "↓" if order == Qt.SortOrder.DescendingOrder else "↑"}
        self.view.horizontalHeader().viewport().update()
        self.show_items(self._given)

    def _sorted(self, items: np.ndarray) -> np.ndarray:
        header = self.view.horizontalHeader()
        if not 0 <= header.sortIndicatorSection() < len(self.model.columns) or not len(items):
            return items
        about = self.model.columns[header.sortIndicatorSection()]
        keys = about.key()[items] if about.key else np.array([about.text(item).casefold() for item in items.tolist()])
        if keys.dtype.kind not in "fiub":
            keys = np.unique(keys, return_inverse=True)[1]
        way = -1.0 if header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder else 1.0
        return items[np.argsort(way * keys, kind="stable")]

    def select_items(self, items: Sequence[int], scroll: bool = True) -> None:
        """Without `picked`."""
        self.selected, self._quiet = items, True
        model, chosen = self.model, QItemSelection()
        starts, lengths = stretches(np.isin(self.items, items))
        for start, length in list(zip(starts.tolist(), lengths.tolist()))[:_MOST_SELECTED_STRETCHES]:
            chosen.select(model.index(start, 0), model.index(start + length - 1, len(model.columns) - 1))
        self.view.selectionModel().select(chosen, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        if len(items) and len(rows := np.flatnonzero(self.items == items[-1])):
            current = model.index(int(rows[0]), max(0, self.view.columnAt(0)))
            self.view.setAutoScroll(scroll)
            self.view.selectionModel().setCurrentIndex(current, QItemSelectionModel.SelectionFlag.NoUpdate)
            self.view.setAutoScroll(True)
        self._quiet = False

    def _report(self) -> None:
        if self._quiet:
            return
        chosen = np.zeros(len(self.items), bool)
        selection = self.view.selectionModel().selection()
        for stretch in map(selection.at, range(selection.count())):
            chosen[stretch.top() : stretch.bottom() + 1] = True
        current = self.view.currentIndex().row()
        last = [int(self.items[current])] if current >= 0 and chosen[current] else []
        if last:
            chosen[current] = False
        self.selected = self.items[chosen].tolist() + last
        self.picked.emit(self.selected)
