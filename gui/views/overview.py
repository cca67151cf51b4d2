"""The whole alignment in small, with a frame round the part on screen; and beside it the key to the gaps."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter

from phylograft.gui.scene.cells import read_block
from phylograft.gui.scene.schemes import Palette, shades_of
from phylograft.gui.scene.survey import DELETED, ELSEWHERE, GAP_WORDS, MISSING
from phylograft.gui.theme import colour, text_font, theme
from phylograft.gui.views.atlas import draw_glyph, far_image
from phylograft.gui.views.drawing import SMOOTH, draw_text, pen, text_width
from phylograft.gui.views.pane import Hit, Pane

if TYPE_CHECKING:
    from phylograft.gui.views.sheet import Sheet

GAP_MEANINGS = {
    DELETED: "An ancestor of this row had the site, and lost it.",
    ELSEWHERE: "The site arose in another lineage; this row never had it.",
    MISSING: "Nothing is known: the sequence is partial, or the read ends.",
}
_MARGIN = 4


def draw_gap_sample(painter: QPainter, box: QRectF, cell: int, palette: Palette, far: bool = False) -> None:
    """Two cells' worth of a kind of gap."""
    painter.fillRect(box, QColor((palette.far if far else palette.paper)[cell]))
    for left in () if far else (box.left(), box.center().x()):
        draw_glyph(painter, QRectF(left, box.top(), box.width() / 2, box.height()), cell, QColor(palette.ink[cell]))
    painter.setPen(pen(theme().border))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(box.adjusted(-0.5, -0.5, 0.5, 0.5))


class OverviewPane(Pane):
    def __init__(self, sheet: "Sheet") -> None:
        super().__init__(sheet)
        self._picture: QImage | None = None
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def forget(self) -> None:
        self._picture = None

    @property
    def _area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(1, _MARGIN, -1, -_MARGIN)

    def describe(self, hit: Hit) -> str:
        return "The whole alignment. Click or drag to move about."

    def draw(self, painter: QPainter) -> None:
        x, y, area = self.view.x, self.view.y, self._area
        if not x.count or area.isEmpty():
            return
        size = (area.size() * x.ratio).toSize()
        if self._picture is None or self._picture.size() != size:
            rows = np.unique(np.linspace(0, y.count - 1, 2 * int(area.height())).astype(int))
            slots = np.unique(np.linspace(0, x.count - 1, int(area.width())).astype(int))
            small = far_image(shades_of(self.scene, read_block(self.scene, rows, slots)), self.scene.palette)
            self._picture = small.scaled(
                size, Qt.AspectRatioMode.IgnoreAspectRatio, Qt.TransformationMode.SmoothTransformation
            )
        painter.setOpacity(0.5)
        painter.drawImage(area, self._picture)
        painter.setOpacity(1)
        frame = QRectF(
            area.left() + area.width() * x.start / x.count,
            area.top() + area.height() * y.start / y.count,
            max(4, area.width() * min(1, x.span / x.count)),
            max(4, area.height() * min(1, y.span / y.count)),
        )
        painter.setRenderHint(SMOOTH)
        painter.setPen(pen(theme().text, 1.5))
        painter.setBrush(colour(theme().accent, 0.18))
        painter.drawRoundedRect(frame, 2, 2)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._go_to(event.position())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons():
            self._go_to(event.position())

    def _go_to(self, point: QPointF) -> None:
        x, y, area = self.view.x, self.view.y, self._area
        x.start = (point.x() - area.left()) / area.width() * x.count - x.span / 2
        y.start = (point.y() - area.top()) / area.height() * y.count - y.span / 2
        self.view.settle()


class GapKey(Pane):
    is_far = False  # as last drawn

    def describe(self, hit: Hit) -> str:
        return "\n".join(f"{GAP_WORDS[cell].capitalize()}: {meaning}" for cell, meaning in GAP_MEANINGS.items())

    def draw(self, painter: QPainter) -> None:
        painter.setRenderHint(SMOOTH)
        font, self.is_far = text_font(11), not self.sheet.alignment.shows_letters
        widths = [text_width(GAP_WORDS[cell], font) + 36 for cell in GAP_MEANINGS]
        one_line = sum(widths) + 6 <= self.width()
        x, y = 16.0, self.height() // 2 - (7 if one_line else 15)
        for cell, width in zip(GAP_MEANINGS, widths):
            if x + width - 10 > self.width():
                x, y = 16.0, y + 17
            draw_gap_sample(painter, QRectF(round(x), y, 20, 14), cell, self.scene.palette, self.is_far)
            draw_text(painter, QRectF(x + 25, y, width, 14), GAP_WORDS[cell], theme().muted, font)
            x += width
