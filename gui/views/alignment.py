"""The alignment's cells: letters when there is room, colours when there is not."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter

from phylograft.gui.scene.cells import Block, read_block
from phylograft.gui.scene.schemes import shades_of
from phylograft.gui.scene.survey import MISSING
from phylograft.gui.scene.wording import describe_cell
from phylograft.gui.theme import colour, letter_font, text_font, theme
from phylograft.gui.views.atlas import atlas_for, draw_glyph, far_image, fits_letters, letter_size
from phylograft.gui.views.drawing import CENTRE, SMOOTH, draw_text, fill_polygon, fill_rects, pen
from phylograft.gui.views.pane import Hit, Pane
from phylograft.gui.views.viewport import Axis

_MOST_SAMPLES = 150_000  # cells read for one frame; beyond that, samples are spread more thinly
_MOST_FIGURE_SAMPLES = 16_000_000
_MOST_SHAPES = 150_000  # beyond that, even a vector figure holds the cells as a picture


def samples(axis: Axis, pixels: float) -> tuple[np.ndarray, int]:
    """The visible cells, or one for about every PIXELS, and the step between them. Samples keep to multiples of
    the step, so that they do not shimmer as the view scrolls."""
    step, visible = max(1, math.ceil(pixels / axis.size - 1e-6)), axis.visible
    return np.arange(visible.start - visible.start % step, visible.stop, step), step


def draw_hidden_mark(painter: QPainter, x: float, top: float, height: float, at_end: bool) -> None:
    """Residues that have no column on show: an I-beam for an insertion, a diamond for an unaligned end."""
    if at_end:
        middle, reach = top + height / 2, min(4.5, height / 3)
        corners = ((x - reach, middle), (x, middle - reach), (x + reach, middle), (x, middle + reach))
        fill_polygon(painter, theme().insertion, *corners)
        return
    for box in ((x - 1, top, 2, height - 1), (x - 3, top, 6, 2), (x - 3, top + height - 3, 6, 2)):
        painter.fillRect(QRectF(*box), QColor(theme().insertion))


class AlignmentPane(Pane):
    has_rows = has_columns = True
    block: Block | None = None  # as last drawn, for overlays
    thorough = False  # for a figure: sample every pixel, however long it takes

    def cell_rect(self, row: int, slot: int, rows: int = 1, slots: int = 1) -> QRectF:
        x, y = self.view.x, self.view.y
        return QRectF(x.pixel(slot), y.pixel(row), slots * x.size, rows * y.size)

    @property
    def shows_letters(self) -> bool:
        return fits_letters(self.view.x.size, self.view.y.size)

    def describe(self, hit: Hit) -> str:
        return "" if hit.row is None or hit.slot is None else describe_cell(self.scene, hit.row, hit.slot, "\n")

    def draw(self, painter: QPainter) -> None:
        x, y = self.view.x, self.view.y
        if not x.count:
            text = "There is no alignment. Drop its file here." if self.width() > 280 else "No alignment"
            draw_text(painter, QRectF(self.rect()), text, theme().muted, text_font(12), CENTRE)
        most, pixels = _MOST_FIGURE_SAMPLES if self.thorough else _MOST_SAMPLES, 1 / x.ratio
        while True:
            (rows, row_step), (slots, slot_step) = samples(y, pixels), samples(x, pixels)
            if len(rows) * len(slots) <= most:
                break
            pixels *= 1.15
        if not len(rows) or not len(slots):
            return
        self.block = block = read_block(self.scene, rows, slots, find_hidden=x.size >= 3 and y.size >= 6)
        shades = shades_of(self.scene, block)
        target = self.cell_rect(rows[0], slots[0], len(rows) * row_step, len(slots) * slot_step)
        if (self.vector or not x.is_snapped) and shades.size <= _MOST_SHAPES and row_step == slot_step == 1:
            self._draw_shapes(painter, block, shades)
        elif self.shows_letters:
            atlas = atlas_for(round(x.size * x.ratio), round(y.size * y.ratio), self.scene.palette)
            frame = atlas.compose(block.cells, shades)
            image = QImage(frame.data, frame.shape[1], len(frame), QImage.Format.Format_RGB32)
            image.setDevicePixelRatio(x.ratio)
            painter.drawImage(
                target if not x.is_snapped else QRectF(target.topLeft(), image.deviceIndependentSize()), image
            )
        else:
            painter.drawImage(target, far_image(shades, self.scene.palette))
            if y.size >= 8:
                fill_rects(painter, theme().base, 0, y.pixel(rows + 1) - 1 / y.ratio, self.width(), 1 / y.ratio)
        self.draw_selection(painter)
        painter.setRenderHint(SMOOTH)
        for row, slot, _, at_end in block.hidden[:400]:
            draw_hidden_mark(painter, x.pixel(slots[0] + slot), y.pixel(rows[row]), y.size, at_end)

    def _draw_shapes(self, painter: QPainter, block: Block, shades: np.ndarray) -> None:
        """Real rectangles and real text, which stay sharp and can be edited."""
        x, y, palette = self.view.x, self.view.y, self.scene.palette
        row, first = np.nonzero(np.diff(shades.astype(int), axis=1, prepend=-1))
        lengths = np.diff(row * shades.shape[1] + first, append=shades.size)
        height = y.size - (0.6 if y.size >= 8 else 0)
        for shade in np.unique(shades).tolist():
            paper = (palette.paper if self.shows_letters else palette.far)[shade]
            if paper != theme().base:
                mine = shades[row, first] == shade
                left, top = x.pixel(block.slots[first[mine]]), y.pixel(block.rows[row[mine]])
                fill_rects(painter, paper, left, top, lengths[mine] * x.size, height)
        if self.shows_letters:
            painter.setRenderHint(SMOOTH)
            painter.setFont(letter_font(letter_size(x.size, y.size)))
            for row_at, slot_at in np.argwhere(block.cells != MISSING).tolist():
                box = self.cell_rect(block.rows[row_at], block.slots[slot_at])
                draw_glyph(
                    painter, box, int(block.cells[row_at, slot_at]), QColor(palette.ink[shades[row_at, slot_at]])
                )

    def draw_selection(self, painter: QPainter) -> None:
        """Outlines rather than washes, which would change the colours that are being looked at."""
        accent, band = theme().accent, self.selected_columns()
        top, height = self.selected_bands(2)
        if not len(top):
            top, height = self.selected_bands(1)
        if band is not None:
            band.setBottom(min(band.bottom(), self.view.y.pixel(self.view.y.count)))
        if band is not None and not self.scene.selection.has_rows:
            top, height = np.array([-2.0]), np.array([band.height() + 2])
        else:
            fill_rects(painter, accent, 0, np.concatenate((top - 2, top + height - 1)), self.width(), 2)
        if band is not None:
            fill_rects(painter, colour(accent, 0.55), np.array([band.left(), band.right() - 1]), 0, 1, band.height())
            fill_rects(painter, colour(accent, 0.14), band.left(), top, band.width(), height)
            painter.setPen(pen(accent, 2))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            for each, tall in zip(top[:60].tolist(), height[:60].tolist()):
                painter.drawRect(QRectF(QPointF(band.left(), each), QPointF(band.right(), each + tall - 1)))
