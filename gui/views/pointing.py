"""What the mouse and the keys do when no feature's tool wants them: select, open and close, and move about."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent

from phylograft.gui.scene.rows import Kind
from phylograft.gui.scene.selection import Selection
from phylograft.gui.views.names import INDENT
from phylograft.gui.views.pane import Hit, Tool

if TYPE_CHECKING:
    from phylograft.gui.views.sheet import Sheet

_STEPS = {Qt.Key.Key_Left: (0, -1), Qt.Key.Key_Right: (0, 1), Qt.Key.Key_Up: (-1, 0), Qt.Key.Key_Down: (1, 0)}
Place = tuple[int | None, int | None]  # a row and a slot; None stands for all of them


class Pointing(Tool):
    def __init__(self, sheet: "Sheet") -> None:
        self.sheet, self.scene, self.view = sheet, sheet.scene, sheet.view
        self._anchor: Place = (None, None)  # where a range begins
        self._tip: Place = (None, None)  # and its end that moves
        self._made: Selection | None = None  # the selection that the anchor and the tip belong to
        self._dragging = False
        self._panning: QPointF | None = None
        self.scene.laid_out.connect(self._forget)

    def _forget(self) -> None:
        self._made = None

    def press(self, hit: Hit, event: QMouseEvent) -> bool:
        self._dragging, self._panning = False, None
        if event.button() == Qt.MouseButton.MiddleButton:
            self._panning = event.globalPosition()
        elif event.button() == Qt.MouseButton.RightButton:
            if not self._is_selected(hit):
                self._click(hit, Qt.KeyboardModifier.NoModifier)
        elif not self._open_or_close(hit):
            self._click(hit, event.modifiers())
        return True

    def move(self, hit: Hit, event: QMouseEvent) -> bool:
        if not event.buttons():
            return False
        if self._panning is not None:
            moved, self._panning = self._panning - event.globalPosition(), event.globalPosition()
            self.view.scroll(moved.x(), moved.y())
        elif self._dragging:
            row = None if self._anchor[0] is None else self.view.y.nearest(hit.point.y())
            slot = None if self._anchor[1] is None else self.view.x.nearest(hit.point.x())
            if (row, slot) != self._tip:
                self._stretch_to((row, slot))
        return True

    def double_click(self, hit: Hit, event: QMouseEvent) -> bool:
        if hit.node is not None and not self.scene.tree.is_leaf[hit.node]:
            self.scene.folding.collapsed ^= {int(self.scene.tree.ids[hit.node])}
            self.scene.lay_out()
            return True
        if hit.pane is self.sheet.alignment and not self.sheet.alignment.shows_letters:
            self.view.x.zoom_to(1, hit.point.x())
            self.view.y.zoom_to(1, hit.point.y())
            self.view.settle()
            return True
        on_arrow = hit.pane is self.sheet.names and hit.point.x() < INDENT
        return hit.row is not None and not on_arrow and self._toggle_row(hit.row)

    def key(self, event: QKeyEvent) -> bool:
        key, view = Qt.Key(event.key()), self.view
        whole = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
        if key in _STEPS:
            self._step(*_STEPS[key], event.modifiers())
        elif key in (Qt.Key.Key_PageUp, Qt.Key.Key_PageDown):
            way = 0.9 if key == Qt.Key.Key_PageDown else -0.9
            sideways = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
            view.scroll(*((way * view.x.extent, 0) if sideways else (0, way * view.y.extent)))
        elif key in (Qt.Key.Key_Home, Qt.Key.Key_End):
            axis = view.y if whole else view.x
            axis.start = axis.count if key == Qt.Key.Key_End else 0
            view.settle()
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            rows = np.flatnonzero(self.scene.selected)
            return bool(len(rows)) and self._toggle_row(int(rows[0]))
        elif key == Qt.Key.Key_Escape and self.scene.selection:
            self.scene.select(Selection())
        else:
            return False
        return True

    def _is_selected(self, hit: Hit) -> bool:
        scene = self.scene
        if hit.node is not None:
            return int(scene.tree.ids[hit.node]) in scene.selection.nodes
        span = scene.columns.span(scene.selection.columns)
        in_columns = span is not None and hit.slot is not None and span[0] <= hit.slot <= span[1]
        if hit.row is None or not scene.selection.has_rows:
            return in_columns
        return scene.selected[hit.row] == 2 and (in_columns or span is None or hit.slot is None)

    def _open_or_close(self, hit: Hit) -> bool:
        if hit.pane is self.sheet.tracks and (anchor := self.sheet.tracks.new_columns_at(hit)) is not None:
            self.scene.folding.toggled_columns ^= {anchor}
            self.scene.lay_out()
            return True
        on_arrow = hit.pane is self.sheet.names and hit.point.x() < INDENT
        return on_arrow and hit.row is not None and self._toggle_row(hit.row)

    def _toggle_row(self, row: int) -> bool:
        scene, info = self.scene, self.scene.row_info(row)
        if info.kind == Kind.GROUP:
            scene.folding.groups[info.node] = not scene.rows.is_open[scene.rows.node[row]]
        elif info.kind == Kind.CLADE:
            scene.folding.collapsed.discard(info.node)
        else:
            return False
        scene.lay_out()
        return True

    def _click(self, hit: Hit, keys: Qt.KeyboardModifier) -> None:
        scene, old = self.scene, self.scene.selection
        adding = bool(keys & Qt.KeyboardModifier.ControlModifier)
        if hit.node is not None or (adding and hit.row is not None):
            new = (
                scene.selection_of([hit.row or 0]) if hit.node is None else Selection((int(scene.tree.ids[hit.node]),))
            )
            if adding:
                new = Selection(_toggled(old.nodes, new.nodes), _toggled(old.queries, new.queries), "", old.columns)
            scene.select(new)
        elif hit.pane.has_rows and (hit.row is None or (hit.pane.has_columns and hit.slot is None)):
            scene.select(Selection())
        elif hit.row is not None or hit.slot is not None:
            self._dragging = True
            if not (keys & Qt.KeyboardModifier.ShiftModifier and self._resume()):
                self._anchor = (hit.row, hit.slot)
            self._stretch_to((hit.row, hit.slot), keep_rows=hit.pane is self.sheet.graph)

    def _resume(self) -> bool:
        """Finds the anchor and the tip of a selection that was made elsewhere. False if there is none."""
        scene = self.scene
        if self._made is not scene.selection:
            rows = scene.rows_of(scene.selection)
            rows = rows if len(rows) else np.flatnonzero(scene.selected)[:1]
            span = scene.columns.span(scene.selection.columns) or (None, None)
            self._anchor = (int(rows[0]) if len(rows) else None, span[0])
            self._tip = (int(rows[-1]) if len(rows) else None, span[1])
        return self._tip != (None, None)

    def _stretch_to(self, tip: Place, keep_rows: bool = False) -> None:
        scene, (row, slot), self._tip = self.scene, tip, tip
        selection = scene.selection if keep_rows else Selection()
        if row is not None:
            start = row if self._anchor[0] is None else self._anchor[0]
            way = 1 if row >= start else -1
            selection = scene.selection_of(range(start, row + way, way))
            self.view.y.show(row, row + 1)
        if slot is not None:
            first, last = sorted((slot, slot if self._anchor[1] is None else self._anchor[1]))
            selection = replace(selection, columns=(int(scene.columns.ids[first]), int(scene.columns.ids[last])))
            self.view.x.show(slot, slot + 1)
        self.view.settle()
        self._made = selection
        scene.select(selection)

    def _step(self, down: int, right: int, keys: Qt.KeyboardModifier) -> None:
        """Arrows move the selection along an axis on which it has a place; along another, they scroll."""
        self._resume()
        (row, slot), far = self._tip, 10 if keys & Qt.KeyboardModifier.ControlModifier else 1
        if right and slot is None:
            self.view.scroll(right * far * 36, 0)
            return
        if down:
            row = self.view.y.visible.start if row is None else min(max(0, row + down * far), self.view.y.count - 1)
        if right and slot is not None:
            slot = min(max(0, slot + right * far), self.view.x.count - 1)
        if not keys & Qt.KeyboardModifier.ShiftModifier:
            self._anchor = (row, slot)
        self._stretch_to((row, slot))


def _toggled(old: tuple[int, ...], clicked: tuple[int, ...]) -> tuple[int, ...]:
    both = set(old) & set(clicked)
    return tuple(each for each in old + clicked if each not in both)
