"""What all panes of a sheet share: hit tests, overlays, tools, tooltips, and the wheel."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QContextMenuEvent,
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QToolTip, QWidget

from phylograft.gui.theme import colour, theme
from phylograft.gui.views.drawing import fill_rects, stretches
from phylograft.gui.views.viewport import ZOOM_STEP
from phylograft.gui.widgets import plain_tip

if TYPE_CHECKING:
    from phylograft.gui.views.sheet import Sheet


@dataclass(frozen=True)
class Hit:
    """What is under the pointer."""

    pane: "Pane"
    point: QPointF  # in the pane
    row: int | None = None
    slot: int | None = None
    node: int | None = None  # an index; in the tree only


class Tool:
    """Gets the mouse and the keys before the panes do. Each method returns True if it has dealt with the event;
    the tool that takes a press also gets the moves and the release."""

    def press(self, hit: Hit, event: QMouseEvent) -> bool:
        return False

    def move(self, hit: Hit, event: QMouseEvent) -> bool:
        return False

    def release(self, hit: Hit, event: QMouseEvent) -> bool:
        return False

    def double_click(self, hit: Hit, event: QMouseEvent) -> bool:
        return False

    def key(self, event: QKeyEvent) -> bool:
        return False

    def claimed_keys(self) -> Collection[Qt.Key]:
        """Keys that, without Ctrl or Alt, come to `key` even if an action has them as its shortcut."""
        return ()


class Pane(QWidget):
    has_rows = False
    has_columns = False

    def __init__(self, sheet: "Sheet") -> None:
        super().__init__(sheet)
        self.sheet, self.scene, self.view = sheet, sheet.scene, sheet.view
        self.overlays: list[Callable[[QPainter, Any], None]] = []  # called with the painter and this pane
        self.tips: list[Callable[[Hit], str]] = []  # plain text, added to the pane's own tooltip
        self.vector = False  # drawing for SVG or PDF
        self._holder: Tool | None = None
        self.setMouseTracking(True)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def describe(self, hit: Hit) -> str:
        """The tooltip, in plain text."""
        return ""

    def hit(self, point: QPointF) -> Hit:
        row = self.view.y.index(point.y()) if self.has_rows else None
        return Hit(self, point, row, self.view.x.index(point.x()) if self.has_columns else None)

    def paint(self, painter: QPainter) -> None:
        """On the screen or in a figure."""
        painter.fillRect(self.rect(), QColor(theme().base))
        painter.save()
        self.draw(painter)
        painter.restore()
        for overlay in self.overlays:
            painter.save()
            overlay(painter, self)
            painter.restore()

    def selected_bands(self, least: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """The top and the height of each stretch of selected rows; see `Scene.selected` for LEAST."""
        if not self.scene.selection.has_rows:
            return np.zeros(0), np.zeros(0)
        axis, visible = self.view.y, self.view.y.visible
        chosen = self.scene.selected[visible.start : visible.stop] >= least
        step = max(1, int(1 / axis.size))
        if step > 1 and len(chosen):
            chosen = np.logical_or.reduceat(chosen, np.arange(0, len(chosen), step))
        starts, lengths = stretches(chosen)
        return axis.pixel(visible.start + starts * step), np.maximum(lengths * step * axis.size, 1.5)

    def shade_selected_rows(self, painter: QPainter) -> None:
        for least, opacity in ((1, 0.08), (2, 0.11)):
            top, height = self.selected_bands(least)
            fill_rects(painter, colour(theme().accent, opacity), 0, top, self.width(), height)

    def selected_columns(self) -> QRectF | None:
        if span := self.scene.columns.span(self.scene.selection.columns):
            left, right = self.view.x.pixel(span[0]), self.view.x.pixel(span[1] + 1)
            left, right = max(left, -9.0), min(max(right, left + 1.5), self.width() + 9.0)
            return QRectF(left, 0, right - left, self.height()) if left < right else None
        return None

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.paint(painter)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            hit = self.hit(QPointF(event.pos()))
            text = "\n".join(filter(None, [self.describe(hit), *(tip(hit) for tip in self.tips)]))
            QToolTip.showText(event.globalPos(), plain_tip(text), self)
            return True
        return super().event(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.sheet.setFocus()
        hit = self.hit(event.position())
        self._holder = next((tool for tool in self.sheet.all_tools() if tool.press(hit, event)), None)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        hit = self.hit(event.position())
        if self._holder and event.buttons():
            self._holder.move(hit, event)
        elif not event.buttons():
            any(tool.move(hit, event) for tool in self.sheet.all_tools())
        self.sheet.hovered.emit(hit)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        holder, self._holder = self._holder, None
        if holder:
            holder.release(self.hit(event.position()), event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        hit = self.hit(event.position())
        if not any(tool.double_click(hit, event) for tool in self.sheet.all_tools()):
            self.mousePressEvent(event)

    def leaveEvent(self, event: QEvent) -> None:
        self.sheet.hovered.emit(Hit(self, QPointF(-1, -1)))

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.sheet.menu_requested.emit(self.hit(QPointF(event.pos())), event.globalPos())

    def wheelEvent(self, event: QWheelEvent) -> None:
        keys, turn = event.modifiers(), event.angleDelta()
        shift = bool(keys & Qt.KeyboardModifier.ShiftModifier)
        if keys & Qt.KeyboardModifier.ControlModifier:
            x = event.position().x() if self.has_columns else self.view.x.extent / 2
            y = event.position().y() if self.has_rows else 0
            self.view.zoom(ZOOM_STEP ** ((turn.y() or turn.x()) / 120), (x, y), rows=self.has_rows and not shift)
            return
        pixels = event.pixelDelta()
        right, down = (-turn.x() * 0.6, -turn.y() * 0.45) if pixels.isNull() else (-pixels.x(), -pixels.y())
        if (shift or not self.has_rows) and not right:
            right, down = down * 2, 0
        self.view.scroll(right, down)
