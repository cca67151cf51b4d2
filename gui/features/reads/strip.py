"""A view along a sequence, with its own scrolling and zoom."""

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QHelpEvent, QKeyEvent, QPainter, QPaintEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QAbstractScrollArea, QFrame, QToolButton, QToolTip, QWidget

from phylograft.gui.icons import icon
from phylograft.gui.theme import text_font, theme
from phylograft.gui.views.drawing import CENTRE, draw_text, fill_rects, round_step
from phylograft.gui.widgets import plain_tip

RULER = 15
_MARGIN = 8
_ZOOM_STEP = 1.5


class SequenceStrip(QAbstractScrollArea):
    """Subclasses draw, and describe what is under the pointer."""

    widest = 14.0  # pixels to a letter

    def __init__(self, name: str) -> None:
        super().__init__()
        self.length, self.hint = 0, ""
        self._asked: float | None = None  # None shows the whole
        self.setAccessibleName(name)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.horizontalScrollBar().setSingleStep(40)

    @property
    def letter_width(self) -> float:
        whole = min(self.widest, max(1, self.viewport().width() - 2 * _MARGIN) / max(1, self.length))
        return max(whole, self._asked or 0)

    @property
    def visible(self) -> range:
        return range(max(0, int(self.site_at(0))), min(self.length, int(self.site_at(self.viewport().width())) + 1))

    def pixel(self, site: np.ndarray | float) -> np.ndarray:
        """Of its left edge."""
        return np.multiply(site, self.letter_width) + (_MARGIN - self.horizontalScrollBar().value())

    def site_at(self, x: float) -> float:
        return (x - _MARGIN + self.horizontalScrollBar().value()) / self.letter_width

    def zoom(self, letter_width: float | None, x: float | None = None) -> None:
        """The site at X, by default the middle, stays there."""
        x = self.viewport().width() / 2 if x is None else x
        site, self._asked = self.site_at(x), letter_width and min(letter_width, self.widest)
        self.fit_bars()
        self.horizontalScrollBar().setValue(round(site * self.letter_width + _MARGIN - x))

    def zoom_by(self, steps: float, x: float | None = None) -> None:
        self.zoom(self.letter_width * _ZOOM_STEP**steps, x)

    def centre_on(self, site: float) -> None:
        self.horizontalScrollBar().setValue(round((site + 0.5) * self.letter_width - self.viewport().width() / 2))

    def fit_bars(self) -> None:
        bar, room = self.horizontalScrollBar(), self.viewport().width()
        bar.setRange(0, max(0, int(self.length * self.letter_width + 2 * _MARGIN - room)))
        bar.setPageStep(room)
        self.viewport().update()

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def describe(self, point: QPointF) -> str:
        raise NotImplementedError

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self.viewport()) as painter:
            box = self.viewport().rect()
            painter.fillRect(box, QColor(theme().base))
            if not self.length:
                draw_text(painter, QRectF(box), self.hint, theme().muted, text_font(12), CENTRE)
                return
            step = max(10, int(round_step(70 / self.letter_width)))
            numbers = np.arange(step * max(1, self.visible.start // step), self.visible.stop + 1, step)
            fill_rects(painter, theme().faint, self.pixel(numbers - 0.5), RULER - 3, 1, 3)
            for number, x in zip(numbers.tolist(), self.pixel(numbers - 0.5).tolist()):
                if 14 < x < box.width() - 14:
                    draw_text(
                        painter, QRectF(x - 35, 0, 70, RULER - 3), f"{number:,}", theme().muted, text_font(10), CENTRE
                    )
            self.draw(painter)

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.type() == QEvent.Type.ToolTip:
            text = self.describe(QPointF(event.pos())) if self.length else ""
            QToolTip.showText(event.globalPos(), plain_tip(text), self)
            return True
        return super().viewportEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.fit_bars()

    def wheelEvent(self, event: QWheelEvent) -> None:
        turn, bar = event.angleDelta(), self.horizontalScrollBar()
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.zoom_by((turn.y() or turn.x()) / 120, event.position().x())
        elif event.modifiers() & Qt.KeyboardModifier.ShiftModifier or not self.verticalScrollBar().maximum():
            bar.setValue(bar.value() - (turn.y() or turn.x()))
        else:
            super().wheelEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if steps := {"+": 1, "=": 1, "-": -1}.get(event.text()):
            self.zoom_by(steps)
        else:
            super().keyPressEvent(event)


class _ZoomButton(QToolButton):
    def __init__(self, strip: SequenceStrip, picture: str, steps: int) -> None:
        super().__init__(autoRaise=True)
        self._picture = picture
        self.setIcon(icon(picture))
        self.setAccessibleName(picture.replace("-", " ").capitalize())
        self.setToolTip(f"{self.accessibleName()} (Ctrl+wheel)")
        self.clicked.connect(lambda: strip.zoom_by(steps))

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange:  # the theme's
            self.setIcon(icon(self._picture))
        super().changeEvent(event)


def zoom_buttons(strip: SequenceStrip) -> list[QWidget]:
    return [_ZoomButton(strip, "zoom-out", -2), _ZoomButton(strip, "zoom-in", 2)]
