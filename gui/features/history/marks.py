"""Events as marks on their branches. The tree shows those of the columns in view, so it follows the alignment."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPolygonF

from phylograft.engine.core.wording import counted
from phylograft.engine.history.explaining import describe, event_at
from phylograft.engine.history.result import KIND_NAMES
from phylograft.engine.history.transducer import DELETE, INSERT
from phylograft.engine.project.histories import history_of
from phylograft.gui.features.history.picking import colour_of, pick, picked_event
from phylograft.gui.scene.rows import Kind
from phylograft.gui.theme import colour, text_font, theme
from phylograft.gui.views.alignment import AlignmentPane
from phylograft.gui.views.drawing import SMOOTH, draw_text, pen
from phylograft.gui.views.pane import Hit, Tool
from phylograft.gui.views.tree import TreePane

if TYPE_CHECKING:
    from phylograft.gui.window import Window

DOUBTFUL = 0.7  # under this, give or take a few columns, a mark is hollow
_PITCH, _HALF, _TALL = 9, 3.8, 7  # pixels
_LEAST_ROW = 7


class _Mark(NamedTuple):
    x: float
    y: float  # of its branch
    kind: int
    events: np.ndarray  # several, where the branch has no room for a mark each

    @property
    def centre(self) -> QPointF:
        return QPointF(self.x, self.y + (-1 if self.kind == INSERT else 1) * (1 + _TALL / 2))


def draw_mark(painter: QPainter, x: float, y: float, kind: int, is_sure: bool, scale: float = 1) -> None:
    """An insertion stands on its branch and a deletion hangs from it, so they differ without their colours."""
    way = -1 if kind == INSERT else 1
    base, half = y + 0.5 + way * 1.5, _HALF * scale
    painter.setPen(pen(colour_of(kind), 1.1))
    painter.setBrush(QColor(colour_of(kind) if is_sure else theme().base))
    corners = (x - half, base), (x + half, base), (x, base + way * (_TALL - 1) * scale)
    painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in corners]))


class Marks(Tool):
    def __init__(self, window: "Window") -> None:
        self._scene, self._sheet = window.scene, window.sheet
        self._drawn: list[_Mark] = []
        self._is_on = True
        sheet = window.sheet
        sheet.tree.overlays.append(self._draw)
        sheet.tree.tips.append(self._tip)
        sheet.alignment.overlays.append(self._outline)
        sheet.alignment.tips.append(self._gap_tip)
        sheet.tools.append(self)
        sheet.view.moved.connect(lambda *_: sheet.tree.update() if history_of(self._scene.project) else None)
        window.add_action(
            "history.marks",
            "Events on branches",
            self._toggle,
            menu="View",
            tip="Mark the insertions and deletions of the columns in view on their branches",
            enabled=lambda: history_of(window.project) is not None,
            checked=lambda: self._is_on,
        )
        for name, meaning, kind, is_sure in (
            ("Insertion", "On its branch, for the columns in view. A number counts several.", INSERT, True),
            ("Deletion", "On its branch, for the columns in view. A number counts several.", DELETE, True),
            ("Doubtful event", f"Its probability is under {DOUBTFUL}, give or take a few columns.", INSERT, False),
        ):
            window.add_legend("History", name, meaning, partial(_draw_key, kind, is_sure))

    def _toggle(self) -> None:
        self._is_on = not self._is_on
        self._sheet.tree.update()

    def _lay_out(self, pane: TreePane) -> list[_Mark]:
        scene, slots, history = self._scene, pane.view.x.visible, history_of(self._scene.project)
        if not history or not self._is_on or not len(slots) or pane.view.y.size < _LEAST_ROW:
            return []
        events, (left, right) = history.events, scene.columns.anchor[[slots[0], slots[-1]]]
        is_seen = np.zeros(len(scene.tree), bool)
        is_seen[pane.visible_nodes()] = True
        shown = np.flatnonzero((events["first"] <= right) & (events["last"] >= left))
        shown = shown[is_seen[events["node"][shown]]]
        groups = 2 * events["node"][shown] + (events["kind"][shown] == INSERT)
        order = np.argsort(groups, kind="stable")
        marks = []
        for own in np.split(shown[order], np.flatnonzero(np.diff(groups[order])) + 1) if len(shown) else ():
            line, kind = pane.branch_line(int(events["node"][own[0]])), int(events["kind"][own[0]])
            parts = [own] if len(own) * _PITCH > line.length() - 2 else np.split(own, len(own))
            first = line.center().x() - (len(parts) - 1) * _PITCH / 2
            marks += [_Mark(first + place * _PITCH, round(line.y1()), kind, part) for place, part in enumerate(parts)]
        return marks

    def _draw(self, painter: QPainter, pane: TreePane) -> None:
        self._drawn, history = self._lay_out(pane), history_of(self._scene.project)
        if not history or not self._drawn:
            return
        chosen, scale = picked_event(self._scene), min(1, pane.view.y.size / 16)
        painter.setRenderHint(SMOOTH)
        for mark in self._drawn:
            if chosen is not None and chosen in mark.events:
                painter.setPen(pen(theme().accent, 1.5))
                painter.setBrush(colour(theme().base, 0.9))
                painter.drawEllipse(mark.centre, 7.5, 7.5)
            is_sure = bool(history.events["nearby"][mark.events].max() >= DOUBTFUL)
            draw_mark(painter, mark.x, mark.y, mark.kind, is_sure, scale)
            if len(mark.events) > 1 and scale > 0.8:
                box = QRectF(mark.x + _HALF + 1, mark.centre.y() - 6, 50, 12)
                draw_text(painter, box, f"{len(mark.events):,}", colour_of(mark.kind), text_font(9, True))

    def _at(self, hit: Hit) -> _Mark | None:
        if hit.pane is not self._sheet.tree or not history_of(self._scene.project):
            return None
        near = [mark for mark in self._drawn if abs(mark.x - hit.point.x()) <= _PITCH / 2]
        return next((mark for mark in near if abs(mark.centre.y() - hit.point.y()) <= _TALL / 2), None)

    def press(self, hit: Hit, event: QMouseEvent) -> bool:
        """A mark of several events gives the next of them with each click."""
        mark, history = self._at(hit), history_of(self._scene.project)
        if not mark or not history or event.button() != Qt.MouseButton.LeftButton or event.modifiers():
            return False
        events, chosen = mark.events.tolist(), picked_event(self._scene)
        pick(self._scene, history, events[(events.index(chosen) + 1) % len(events) if chosen in events else 0])
        return True

    def double_click(self, hit: Hit, event: QMouseEvent) -> bool:
        return self.press(hit, event)

    def _tip(self, hit: Hit) -> str:
        mark = self._at(hit)
        if mark and len(mark.events) > 1:
            return f"{counted(len(mark.events), KIND_NAMES[mark.kind])} in the columns in view; click for each in turn"
        return self._words(int(mark.events[0])) if mark else ""

    def _gap_tip(self, hit: Hit) -> str:
        scene, history = self._scene, history_of(self._scene.project)
        if not history or hit.row is None or hit.slot is None:
            return ""
        column = int(scene.columns.reference_index[hit.slot])
        if column < 0 or scene.rows.kind[hit.row] not in (Kind.LEAF, Kind.CLADE, Kind.ANCESTOR):
            return ""
        index = event_at(history, int(scene.rows.node[hit.row]), column)
        return "" if index is None else self._words(index)

    def _words(self, index: int) -> str:
        history = history_of(self._scene.project)
        assert history
        return (
            f"From {describe(history, history.event(index))} (probability {history.events['probability'][index]:.2f})"
        )

    def _outline(self, painter: QPainter, pane: AlignmentPane) -> None:
        """Boxes the chosen event's columns in the rows of its clade."""
        scene, history, index = self._scene, history_of(self._scene.project), picked_event(self._scene)
        if not history or index is None:
            return
        event = history.event(index)
        first, last = scene.columns.slot_of_reference[[event.first, event.last]].tolist()
        node = scene.rows.stand_in[event.node]
        top, bottom = int(scene.rows.top[node]), int(scene.rows.bottom[node])
        box = pane.cell_rect(top, first, bottom - top, last + 1 - first)
        painter.setPen(pen(colour_of(event.kind), 2))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(box.intersected(QRectF(pane.rect()).adjusted(-9, -9, 9, 9)))


def _draw_key(kind: int, is_sure: bool, painter: QPainter, box: QRectF) -> None:
    y = round(box.center().y()) + (3 if kind == INSERT else -3)
    painter.setPen(pen(theme().muted))
    painter.drawLine(QPointF(box.left(), y + 0.5), QPointF(box.right(), y + 0.5))
    painter.setRenderHint(SMOOTH)
    draw_mark(painter, box.center().x(), y, kind, is_sure)
