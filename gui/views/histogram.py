"""A histogram with a threshold that can be dragged, and bars that can be picked."""

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from phylograft.gui.theme import colour, mix, text_font, theme
from phylograft.gui.views.drawing import CENTRE, LEFT, RIGHT, SMOOTH, draw_text, fill_polygon, fill_rects, round_step

_BARS = 24
_GRIP = 5  # pixels from the line at which it can be caught


class Histogram(QWidget):
    """For values that are not negative. Heights go by the square root of the count, so that a few still show."""

    threshold_moved = Signal(float)  # when the line is let go
    range_chosen = Signal(object)  # (low, high), or None

    def __init__(self, title: str, unit: str = "") -> None:
        super().__init__()
        self.title, self.unit, self.hint = title, unit, "Nothing to count yet"
        self.threshold: float | None = None
        self.chosen: tuple[float, float] | None = None
        self._dragging = False
        self._first_bar: int | None = None
        self.set_values(np.zeros(0))
        self.setMouseTracking(True)
        self.setMinimumSize(200, 80)

    def set_values(self, values: np.ndarray) -> None:
        self._values = values = values[np.isfinite(values)]
        self._step = round_step(max(float(values.max(initial=0)), self.threshold or 0, 1) * 1.001 / _BARS)
        self._step = 0.25 if self._step == 0.2 else self._step
        bars = max(int(max(values.max(initial=0), self.threshold or 0) / self._step) + 1, _BARS // 2)
        self.counts = np.bincount((values.clip(0) / self._step).astype(np.intp), minlength=bars)
        self.update()

    def set_threshold(self, value: float | None) -> None:
        if not self._dragging:
            self.threshold = value
            self.update()

    def choose(self, chosen: tuple[float, float] | None) -> None:
        self.chosen = chosen
        self.update()
        self.range_chosen.emit(chosen)

    @property
    def _area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(14, 30, -14, -20)

    def x_of(self, value):  # type: ignore[no-untyped-def]
        return self._area.left() + self._area.width() * value / (self._step * len(self.counts))

    def _value_at(self, x: float) -> float:
        share = (x - self._area.left()) / self._area.width()
        return min(max(0.0, share), 0.9999) * self._step * len(self.counts)

    def paintEvent(self, event: QPaintEvent) -> None:
        look, area, small = theme(), self._area, text_font(11)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(look.base))
            painter.fillRect(0, 0, 1, self.height(), QColor(look.border))
            heading = QRectF(area.left(), 4, area.width(), 18)
            title = f"{self.title}, {self.unit}" if self.unit else self.title
            draw_text(painter, heading, title, look.muted, text_font(11, True), LEFT)
            if not len(self._values):
                draw_text(painter, area, self.hint, look.muted, text_font(12), CENTRE)
                return
            self._draw_bars(painter)
            tick = round_step(self._step * len(self.counts) * 40 / area.width())
            for value in np.arange(0, self._step * len(self.counts) + 1e-9, tick).tolist():
                box = QRectF(self.x_of(value) - 20, area.bottom() + 3, 40, 14)
                draw_text(painter, box, f"{value:g}", look.muted, small, CENTRE)
            if self.threshold is not None:
                x, top = round(min(self.x_of(self.threshold), area.right())), area.top()
                fill_rects(painter, look.warning, x, top, 1, area.height())
                painter.setRenderHint(SMOOTH)
                fill_polygon(painter, look.warning, (x - 4.5, top - 6), (x + 5.5, top - 6), (x + 0.5, top + 1))
                above = f"{np.count_nonzero(self._values > self.threshold):,} above {self.threshold:g}"
                draw_text(painter, heading, above, look.warning, small, RIGHT)

    def _draw_bars(self, painter: QPainter) -> None:
        look, area = theme(), self._area
        if self.chosen:
            low, high = (min(self.x_of(value), area.right()) for value in self.chosen)
            painter.fillRect(QRectF(low, area.top(), high - low, area.height()), colour(look.accent, 0.16))
        edges = np.round(self.x_of(np.arange(len(self.counts) + 1) * self._step))
        heights = np.ceil(np.sqrt(self.counts / self.counts.max()) * area.height())
        shade = mix(look.base, look.added, 0.75)
        fill_rects(painter, shade, edges[:-1], area.bottom() - heights, np.diff(edges) - 1, heights)
        fill_rects(painter, look.faint, area.left(), area.bottom(), area.width(), 1)

    def _is_on_line(self, x: float) -> bool:
        return self.threshold is not None and abs(x - self.x_of(self.threshold)) <= _GRIP

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if len(self._values):
            self._dragging = self._is_on_line(event.position().x())
            self._first_bar = None if self._dragging else int(self._value_at(event.position().x()) / self._step)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x = event.position().x()
        if self._dragging:
            self.threshold = round(self._value_at(x), 2)
            self.update()
        elif self._first_bar is None:
            self.setCursor(Qt.CursorShape.SplitHCursor if self._is_on_line(x) else Qt.CursorShape.ArrowCursor)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        dragging, first, self._dragging, self._first_bar = self._dragging, self._first_bar, False, None
        if dragging:
            self.threshold_moved.emit(self.threshold)
        elif first is not None:
            low, high = sorted((first, int(self._value_at(event.position().x()) / self._step)))
            chosen = (round(low * self._step, 9), round((high + 1) * self._step, 9))
            self.choose(None if chosen == self.chosen else chosen)
