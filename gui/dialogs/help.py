"""The legend of every mark, and the list of shortcuts."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QDialog, QGridLayout, QScrollArea, QTabWidget, QWidget

from phylograft.gui.legend import LegendLine
from phylograft.gui.theme import theme
from phylograft.gui.views.drawing import SMOOTH, pen
from phylograft.gui.widgets import button, column, label, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window


class _Sample(QWidget):
    def __init__(self, line: LegendLine) -> None:
        super().__init__()
        self._line = line
        self.setFixedSize(72, 30)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(SMOOTH)
            painter.setPen(pen(theme().border))
            painter.setBrush(QColor(theme().base))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5), 5, 5)
            self._line.draw(painter, QRectF(12, 6, 48, 18))


def _page(groups: Iterable[tuple[str, Sequence[Sequence[QWidget]]]]) -> QScrollArea:
    page = QWidget()
    grid = QGridLayout(page)
    grid.setContentsMargins(18, 0, 18, 18)
    grid.setHorizontalSpacing(16)
    for heading, lines in groups:
        grid.setRowMinimumHeight(grid.rowCount(), 8)
        grid.addWidget(label(heading.upper(), "heading"), grid.rowCount(), 0, 1, -1)
        for line in lines:
            at = grid.rowCount()
            for place, widget in enumerate(line):
                grid.addWidget(widget, at, place)
    grid.setColumnStretch(grid.columnCount() - 1, 1)
    area = QScrollArea(widgetResizable=True)
    area.setWidget(page)
    return area


class HelpDialog(QDialog):
    def __init__(self, window: "Window", page: str) -> None:
        super().__init__(window)
        self.setWindowTitle("Help")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        marks: dict[str, list[Sequence[QWidget]]] = {}
        for line in window.legend:
            widgets = (_Sample(line), label(line.name), label(line.meaning, "muted", wrap=True))
            marks.setdefault(line.group, []).append(widgets)
        keys = [
            (heading, [(label(key, "key"), label(meaning, wrap=True)) for key, meaning in lines])
            for heading, lines in (*window.key_help.items(), *window.registry.shortcuts())
        ]
        self.tabs = QTabWidget()
        for title, groups in (("Legend", marks.items()), ("Shortcuts", keys)):
            index = self.tabs.addTab(_page(groups), title)
            if title == page:
                self.tabs.setCurrentIndex(index)
        self.setLayout(column(self.tabs, row(None, button("Close", self.close), margin=10), spacing=0))
        room = self.screen().availableSize()
        self.resize(min(760, room.width()), min(820, room.height() - 80))
