"""The toolbar's search box. It goes to the first match as the user types, and marks a motif's other matches."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeyEvent, QPainter, QResizeEvent
from PySide6.QtWidgets import QLineEdit

from phylograft.gui.icons import icon
from phylograft.gui.scene.finding import MOST_FOUND, Found, find
from phylograft.gui.scene.strips import look_up
from phylograft.gui.theme import theme
from phylograft.gui.views.alignment import AlignmentPane
from phylograft.gui.views.drawing import fill_rects
from phylograft.gui.widgets import label, plain_tip

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_TIP = """Part of a name, a column’s number, or a motif such as GAATTC.
A motif may have ambiguous letters, and is found across gaps and on both strands.
Return goes to the next match, and Shift+Return to the one before."""


class Finder(QLineEdit):
    def __init__(self, window: "Window") -> None:
        super().__init__(placeholderText="Find name, motif, column")
        self.setAccessibleName("Find")
        self._window, self._scene = window, window.scene
        self.found: list[Found] = []
        self._at = -1
        self._motifs = np.zeros((0, 4), np.int64)  # node or -1, query or -1, first and last column
        self.count = label("", "muted")
        self.count.setParent(self)
        self._sign = self.addAction(icon("find"), QLineEdit.ActionPosition.LeadingPosition)
        self._timer = QTimer(self, singleShot=True, interval=220)
        self._timer.timeout.connect(lambda: self._search(go=True))
        self.setToolTip(plain_tip(_TIP))
        self.setMinimumWidth(170)
        self.setMaximumWidth(250)
        self.textChanged.connect(lambda: self._timer.start())
        window.opened.connect(self.clear)
        window.changed.connect(lambda *_: self._search(go=False) if self.text() else None)
        window.theme_changed.connect(lambda: self._sign.setIcon(icon("find")))
        window.sheet.alignment.overlays.append(self._mark_motifs)

    def begin(self) -> None:
        self.setFocus()
        self.selectAll()

    def step(self, way: int) -> None:
        if self._timer.isActive():
            self._search(go=True)
        elif self.found:
            self._at = (self._at + way) % len(self.found)
            self._scene.select(self.found[self._at].selection, reveal=True)
            self._show_count()
        elif not self.text():
            self.begin()

    def _search(self, go: bool) -> None:
        self._timer.stop()
        project, placed, text = self._scene.project, self._scene.placed, self.text()

        def show(found: list[Found]) -> None:
            self.found, self._at = found, -1
            motifs = [each.selection for each in found if each.what == "motif" and each.selection.columns]
            lines = [(*(each.nodes or [-1]), *(each.queries or [-1]), *(each.columns or ())) for each in motifs]
            self._motifs = np.array(lines, np.int64).reshape(-1, 4)
            self._show_count()
            self._window.sheet.alignment.update()
            if go and found:
                self.step(1)

        self._window.background.submit("find", lambda: find(project, placed, text), show)

    def _show_count(self) -> None:
        total = f"{len(self.found):,}{'+' * (len(self.found) == MOST_FOUND)}"
        text = "none" if not self.found else total if self._at < 0 else f"{self._at + 1:,} of {total}"
        self.count.setText(text if self.text().strip() else "")
        self._place_count()

    def _place_count(self) -> None:
        width = self.count.sizeHint().width()
        self.count.setGeometry(self.width() - width - 9, 0, width, self.height())
        self.setTextMargins(0, 0, width, 0)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._place_count()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.step(-1 if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1)
        elif event.key() == Qt.Key.Key_Escape:
            self.clear()
            self._window.sheet.setFocus()
        else:
            super().keyPressEvent(event)

    def _mark_motifs(self, painter: QPainter, pane: AlignmentPane) -> None:
        if not len(self._motifs):
            return
        scene, x, y = self._scene, pane.view.x, pane.view.y
        nodes, queries, firsts, lasts = self._motifs.T
        rows = look_up(scene.rows.of_node, look_up(scene.tree.index_of, nodes))
        if len(scene.placed):
            rows = np.maximum(rows, look_up(scene.rows.of_entry, scene.placed.entries_of(queries)))
        first, last = (scene.columns.slots_of(ids) for ids in (firsts, lasts))
        seen = (rows >= y.visible.start) & (rows < y.visible.stop) & (first >= 0) & (first < x.visible.stop)
        seen &= last >= x.visible.start
        left, top, height = x.pixel(first[seen]), y.pixel(rows[seen]), max(2, y.size - 1)
        width = np.maximum(2, (last - first + 1)[seen] * x.size)
        for edge in ((left, top, width, 2), (left, top + height - 2, width, 2)):
            fill_rects(painter, theme().text, *edge)
        fill_rects(painter, theme().text, np.append(left, left + width - 2), np.tile(top, 2), 2, height)
