"""The rows' names, between the tree and the alignment."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from phylograft.gui.scene.rows import Kind
from phylograft.gui.scene.scene import RowInfo
from phylograft.gui.scene.wording import describe_row
from phylograft.gui.theme import text_font, theme
from phylograft.gui.views.drawing import CENTRE, SMOOTH, draw_text, fill_polygon, fill_rects, stretches, text_width
from phylograft.gui.views.pane import Hit, Pane

if TYPE_CHECKING:
    from phylograft.gui.views.sheet import Sheet

INDENT = 16  # room for the arrow that opens a group or a clade
_LEGIBLE = 8  # pixels of row height
_BADGE = 14


class NamesPane(Pane):
    has_rows = True

    def __init__(self, sheet: "Sheet") -> None:
        super().__init__(sheet)
        # Each may give a row a sign and its colour, such as a reviewer's tick.
        self.badges: list[Callable[[RowInfo], tuple[str, str] | None]] = []

    def describe(self, hit: Hit) -> str:
        return "" if hit.row is None else describe_row(self.scene, hit.row)

    def natural_width(self, whole: bool = False) -> int:
        """Room for nearly all of the reference's names; if WHOLE, for every name on show."""
        if whole:
            longest = max(map(self.scene.row_name, range(len(self.scene.rows))), key=len)
            return round(min(600, max(140, 1.1 * text_width(longest, text_font(12)) + 3 * INDENT)))
        names = sorted(self.scene.reference.alignment.names, key=len)
        longest = names[int(0.95 * (len(names) - 1))]
        return round(min(230, max(140, text_width(longest, text_font(12)) + 2 * INDENT)))

    def draw(self, painter: QPainter) -> None:
        self.shade_selected_rows(painter)
        axis = self.view.y
        if axis.size < _LEGIBLE:
            self._draw_sparsely(painter)
            return
        painter.setRenderHint(SMOOTH)
        for row in axis.visible:
            self._draw_name(painter, row, QRectF(0, axis.pixel(row), self.width() - 4, axis.size))

    def _draw_name(self, painter: QPainter, row: int, box: QRectF) -> None:
        scene, look = self.scene, theme()
        kind, node = int(scene.rows.kind[row]), scene.rows.node[row]
        pixels = round(min(box.height() * 0.5 + 3, box.height()))
        added = Kind.GROUP <= kind <= Kind.QUERY
        shade = look.added if added else look.text if kind == Kind.LEAF else look.muted
        if kind in (Kind.GROUP, Kind.CLADE):
            x, y = 9, box.center().y()
            if kind == Kind.GROUP and scene.rows.is_open[node]:
                fill_polygon(painter, shade, (x - 4, y - 2), (x + 4, y - 2), (x, y + 3))
            else:
                fill_polygon(painter, shade, (x - 2, y - 4), (x + 3, y), (x - 2, y + 4))
        box.setLeft(INDENT + (8 if kind == Kind.QUERY and scene.rows.query_count[node] > 1 else 0))
        for sign, sign_shade in self._badges_of(row, kind):
            draw_text(
                painter, box.adjusted(box.width() - _BADGE, 0, 0, 0), sign, sign_shade, text_font(11, True), CENTRE
            )
            box.setRight(box.right() - _BADGE)
        font = text_font(pixels, kind in (Kind.GROUP, Kind.CONTIG), kind in (Kind.ANCESTOR, Kind.CLADE))
        draw_text(painter, box, scene.row_name(row), shade, font)

    def _badges_of(self, row: int, kind: int) -> list[tuple[str, str]]:
        found = []
        if self.badges:
            info = self.scene.row_info(row)
            found = [badge for ask in self.badges if (badge := ask(info))]
        if kind == Kind.QUERY:
            entry = self.scene.placed.entries[self.scene.rows.item[row]]
            found += [("!", theme().warning)] * bool(entry["flagged"]) + [("←", theme().muted)] * bool(entry["reverse"])
        return found

    def _draw_sparsely(self, painter: QPainter) -> None:
        """Too many rows to name: a stripe shows which are added, and one in so many is named as a landmark."""
        axis, kinds = self.view.y, self.scene.rows.kind
        step = max(1, int(1 / axis.size))
        sampled = kinds[axis.visible.start : axis.visible.stop : step]
        starts, lengths = stretches((sampled >= Kind.GROUP) & (sampled <= Kind.QUERY))
        top = axis.pixel(axis.visible.start + starts * step)
        fill_rects(painter, theme().added, self.width() - 6, top, 3, np.maximum(1, lengths * step * axis.size))
        step = int(np.ceil(30 / axis.size))
        for row in range(axis.visible.start // step * step + step // 2, axis.visible.stop, step):
            y = axis.pixel(row + 0.5)
            fill_rects(painter, theme().faint, 4, round(y), 7, 1)
            box = QRectF(INDENT, y - 8, self.width() - INDENT - 10, 16)
            draw_text(painter, box, self.scene.row_name(row), theme().muted, text_font(11))
