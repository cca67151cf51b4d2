"""The rows' names, between the tree and the alignment."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtGui import QPainter

from phylograft.gui.scene.rows import Kind
from phylograft.gui.scene.scene import RowInfo
from phylograft.gui.scene.wording import describe_row
from phylograft.gui.theme import theme
from phylograft.gui.views.drawing import SMOOTH, fill_polygon, fill_rects, lettering, stretches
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
            longest = max(self.scene.row_names(np.arange(len(self.scene.rows))), key=len)
            return round(min(600, max(140, 1.1 * lettering(13).width(longest) + 3 * INDENT)))
        names = sorted(self.scene.reference.alignment.names, key=len)
        at = int(0.95 * (len(names) - 1))
        return round(max(140, *(lettering(13).width(name) + INDENT + 10 for name in names[max(0, at - 20) : at + 1])))

    def draw(self, painter: QPainter) -> None:
        self.shade_selected_rows(painter)
        axis = self.view.y
        if axis.size < _LEGIBLE:
            self._draw_sparsely(painter)
            return
        scene, look, rows = self.scene, theme(), np.array(axis.visible, int)
        kinds, nodes, middles = scene.rows.kind[rows], scene.rows.node[rows], axis.pixel(rows + 0.5)
        lefts = INDENT + 8 * ((kinds == Kind.QUERY) & (scene.rows.query_count[nodes] > 1))
        rooms = self.width() - 4 - lefts - _BADGE * self._draw_badges(painter, rows, middles)
        texts = list(zip(scene.row_names(rows), lefts.tolist(), middles.tolist(), rooms.tolist()))
        pixels = round(min(axis.size * 0.4 + 5.4, axis.size))
        painter.setRenderHint(SMOOTH)
        for kind in set(kinds.tolist()):
            shade = look.added if Kind.GROUP <= kind <= Kind.QUERY else look.text if kind == Kind.LEAF else look.muted
            letters = lettering(pixels, kind in (Kind.GROUP, Kind.CONTIG), kind in (Kind.ANCESTOR, Kind.CLADE))
            own = np.flatnonzero(kinds == kind).tolist()
            letters.draw(painter, shade, (texts[at] for at in own))
            for at in own if kind in (Kind.GROUP, Kind.CLADE) else ():
                x, y = 9, middles[at]
                if kind == Kind.GROUP and scene.rows.is_open[nodes[at]]:
                    fill_polygon(painter, shade, (x - 4, y - 2), (x + 4, y - 2), (x, y + 3))
                else:
                    fill_polygon(painter, shade, (x - 2, y - 4), (x + 3, y), (x - 2, y + 4))

    def _draw_badges(self, painter: QPainter, rows: np.ndarray, middles: np.ndarray) -> np.ndarray:
        """From the right. Returns how many each row has."""
        scene, counts = self.scene, np.zeros(len(rows), int)
        marked: dict[tuple[str, str], list[int]] = {}
        for at, info in enumerate(scene.row_infos(rows) if self.badges else ()):
            for badge in filter(None, (ask(info) for ask in self.badges)):
                marked.setdefault(badge, []).append(at)
        queries = np.flatnonzero(scene.rows.kind[rows] == Kind.QUERY)
        for field, badge in (("flagged", ("!", theme().warning)), ("reverse", ("←", theme().muted))):
            marked.setdefault(badge, []).extend(queries[scene.placed.entries[field][scene.rows.item[rows[queries]]]])
        letters = lettering(11, True)
        for (sign, shade), places in marked.items():
            counts[places] += 1
            lefts = self.width() - 4 - _BADGE * (counts[places] - 0.5) - letters.width(sign) / 2
            letters.draw(painter, shade, ((sign, x, y, 99) for x, y in zip(lefts.tolist(), middles[places].tolist())))
        return counts

    def _draw_sparsely(self, painter: QPainter) -> None:
        """Too many rows to name: a stripe shows which are added, and one in so many is named as a landmark."""
        axis, kinds = self.view.y, self.scene.rows.kind
        step = max(1, int(1 / axis.size))
        sampled = kinds[axis.visible.start : axis.visible.stop : step]
        starts, lengths = stretches((sampled >= Kind.GROUP) & (sampled <= Kind.QUERY))
        top = axis.pixel(axis.visible.start + starts * step)
        fill_rects(painter, theme().added, self.width() - 6, top, 3, np.maximum(1, lengths * step * axis.size))
        step = int(np.ceil(30 / axis.size))
        rows = np.arange(axis.visible.start // step * step + step // 2, axis.visible.stop, step)
        middles, room = axis.pixel(rows + 0.5), self.width() - INDENT - 10
        fill_rects(painter, theme().faint, 4, middles.round(), 7, 1)
        texts = ((name, INDENT, y, room) for name, y in zip(self.scene.row_names(rows), middles.tolist()))
        lettering(11).draw(painter, theme().muted, texts)
