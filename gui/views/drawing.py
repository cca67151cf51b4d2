"""Drawing whole arrays in one call, and the few shapes that several panes share."""

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np
import shiboken6
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QFontMetricsF, QPainter, QPen, QPolygonF, QStaticText

from phylograft.engine.core.arrays import runs_of
from phylograft.gui.theme import ink_on, text_font

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter
SMOOTH = QPainter.RenderHint.Antialiasing
_NO_PEN = QPen(Qt.PenStyle.NoPen)
_ONE_LINE = Qt.TextFlag.TextSingleLine.value | Qt.TextFlag.TextDontClip.value


@lru_cache(maxsize=512)
def _brush(colour: str) -> QBrush:
    return QBrush(QColor(colour))


def pen(colour: str | QColor, width: float = 1.0, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> QPen:
    return QPen(QColor(colour), width, style, Qt.PenCapStyle.FlatCap, Qt.PenJoinStyle.RoundJoin)


def _table(*columns: np.ndarray | float) -> np.ndarray:
    table = np.empty((np.broadcast(*columns).size, len(columns)))
    for index, values in enumerate(columns):
        table[:, index] = values
    return table


def draw_lines(painter: QPainter, *x1_y1_x2_y2: np.ndarray | float) -> None:
    """With the painter's pen. Qt reads the array's memory as its own lines, so no Python object is made for each."""
    if len(table := _table(*x1_y1_x2_y2)):
        painter.drawLines(shiboken6.wrapInstance(table.ctypes.data, QLineF), len(table))  # type: ignore[call-overload]


def fill_rects(painter: QPainter, colour: str | QColor, *x_y_width_height: np.ndarray | float) -> None:
    if len(table := _table(*x_y_width_height)):
        painter.setPen(_NO_PEN)
        painter.setBrush(_brush(colour) if isinstance(colour, str) else colour)
        painter.drawRects(shiboken6.wrapInstance(table.ctypes.data, QRectF), len(table))  # type: ignore[call-overload]


def fill_polygon(painter: QPainter, colour: str | QColor, *points: tuple[float, float]) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawPolygon(QPolygonF([QPointF(x, y) for x, y in points]))


@lru_cache(maxsize=4096)
def _fitted(text: str, width: int, font: QFont) -> str:
    return QFontMetricsF(font).elidedText(text, Qt.TextElideMode.ElideMiddle, width)


def draw_text(
    painter: QPainter, box: QRectF, text: str, colour: str, font: QFont, align: Qt.AlignmentFlag = LEFT
) -> None:
    """One line, shortened in the middle if it must be, as names tend to differ at their ends."""
    painter.setFont(font)
    painter.setPen(QColor(colour))
    painter.drawText(box, align.value | _ONE_LINE, _fitted(text, math.ceil(box.width()), font))


class Lettering:
    """Many short texts in one font, each laid out once: a pane of names draws a hundred in every frame."""

    def __init__(self, font: QFont) -> None:
        self._font, self._metrics = font, QFontMetricsF(font)
        self._half_height = self._metrics.height() / 2
        self._prepared = lru_cache(maxsize=1024)(self._prepare)
        self.width = lru_cache(maxsize=1024)(self._metrics.horizontalAdvance)

    def _prepare(self, text: str, room: int) -> QStaticText:
        made = QStaticText(self._metrics.elidedText(text.replace("\n", " "), Qt.TextElideMode.ElideMiddle, room))
        made.setTextFormat(Qt.TextFormat.PlainText)
        return made

    def draw(self, painter: QPainter, colour: str, texts: Iterable[tuple[str, float, float, float]]) -> None:
        """Each text comes with its left end, the level of its middle, and the room that it has."""
        painter.setFont(self._font)
        painter.setPen(QColor(colour))
        for text, left, middle, room in texts:
            painter.drawStaticText(round(left), round(middle - self._half_height), self._prepared(text, int(room)))


@lru_cache(maxsize=64)
def lettering(pixels: int, bold: bool = False, italic: bool = False) -> Lettering:
    return Lettering(text_font(pixels, bold, italic))


def text_width(text: str, font: QFont) -> float:
    return QFontMetricsF(font).horizontalAdvance(text) + 1


def pill_width(text: str, pixels: int = 10) -> float:
    return min(lettering(pixels, True).width(text) + 1, 9 * pixels) + 8


def draw_pill(painter: QPainter, x: float, y: float, text: str, colour: str, pixels: int = 10) -> QRectF:
    """A short label on a coloured ground, with its left end at X and its middle at Y."""
    box = QRectF(x, y - pixels / 2 - 2, pill_width(text, pixels), pixels + 4)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colour))
    painter.drawRoundedRect(box, 4, 4)
    draw_text(painter, box.adjusted(4, 0, -4, 0), text, ink_on(colour), text_font(pixels, True), CENTRE)
    return box


def round_step(least: float) -> float:
    """The smallest of 1, 2, 5, 10, 20 and so on, or their decimals, that is at least LEAST."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * (1 - 1e-9))


def stretches(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the lengths of the runs of True."""
    starts, ends = runs_of(mask).T
    return starts, ends - starts
