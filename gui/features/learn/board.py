"""A widget that shows one picture as large as it fits, and writes it as a figure."""

from pathlib import Path

from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from phylograft.gui.theme import text_font, theme
from phylograft.gui.views.drawing import CENTRE, SMOOTH, pen
from phylograft.gui.views.figure import write_figure

_MARGIN = 18
_LARGEST, _LARGEST_ON_A_PROJECTOR = 1.5, 4.0
_WAITING = "Preparing the engine…\nThe first time on a computer, this takes up to a minute."


class Picture:
    """Drawn in its own units, which the board scales."""

    fills_height = False  # it grows into any height that it is given

    def least(self, room: QSizeF) -> QSizeF:
        """The size that it needs. ROOM is what there is, for a picture that can take several shapes."""
        raise NotImplementedError

    def draw(self, painter: QPainter, box: QRectF) -> None:
        raise NotImplementedError

    def words(self) -> str:
        """What it shows, for a screen reader."""
        raise NotImplementedError


class Board(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.picture: Picture | None = None
        self.message = _WAITING  # while there is no picture
        self.is_presenting = False
        self.held_scale: float | None = None  # during a drag, the picture must not move under the pointer
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(320, 180)
        self.setMouseTracking(True)
        self.setAccessibleName("Picture")

    def show_picture(self, picture: Picture | None, message: str = _WAITING) -> None:
        self.picture, self.message = picture, message
        self.setAccessibleDescription(picture.words() if picture else message)
        self.update()

    @property
    def _room(self) -> QSizeF:
        return QSizeF(self.width() - 2 * _MARGIN, self.height() - 2 * _MARGIN)

    @property
    def scale(self) -> float:
        room = self._room
        least = self.picture.least(room) if self.picture else room
        largest = _LARGEST_ON_A_PROJECTOR if self.is_presenting else _LARGEST
        return self.held_scale or min(largest, room.width() / least.width(), room.height() / least.height())

    def in_picture(self, point: QPointF) -> QPointF:
        return (point - QPointF(_MARGIN, _MARGIN)) / self.scale

    def on_board(self, point: QPointF) -> QPointF:
        return point * self.scale + QPointF(_MARGIN, _MARGIN)

    def export(self, path: Path) -> None:
        size = self.size()
        if self.picture and not self.picture.fills_height:
            size.setHeight(round(self.picture.least(self._room).height() * self.scale) + 2 * _MARGIN)
        write_figure(path, size, lambda painter, vector: self._draw(painter))

    def _draw(self, painter: QPainter) -> None:
        painter.setRenderHint(SMOOTH)
        if not self.picture:
            painter.setPen(QColor(theme().muted))
            painter.setFont(text_font(15))
            painter.drawText(self.rect(), CENTRE.value | Qt.TextFlag.TextWordWrap.value, self.message)
            return
        scale = self.scale
        painter.save()
        painter.translate(_MARGIN, _MARGIN)
        painter.scale(scale, scale)
        self.picture.draw(painter, QRectF(QPointF(), self._room / scale))
        painter.restore()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme().base))
            self._draw(painter)
            if self.hasFocus():
                painter.setPen(pen(theme().accent, 1))
                painter.setBrush(Qt.BrushStyle.NoBrush)
                painter.drawRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5))
