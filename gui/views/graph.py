"""The graph strip: the selected node's graph on the alignment's column axis, and a query's path through it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from phylograft.engine.core.graph import Graph
from phylograft.engine.core.reference import Reference
from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.schemes import letter_shades
from phylograft.gui.scene.strips import Strips, look_up
from phylograft.gui.theme import colour, letter_font, text_font, theme
from phylograft.gui.views.atlas import letter_size
from phylograft.gui.views.drawing import CENTRE, draw_text, fill_rects
from phylograft.gui.views.graph_drawing import GraphDrawing
from phylograft.gui.views.pane import Hit, Pane

if TYPE_CHECKING:
    from phylograft.gui.views.sheet import Sheet

_MOST_UNASKED = 10_000_000  # cells; the ancestors of a larger reference take a while, so they wait to be asked for
_LANE = 18  # for the letters of the query


@dataclass(frozen=True)
class Showing:
    """What the strip shows. A graph's columns are the reference's indices, unless SLOTS places its sites."""

    title: str
    graph: Graph | None  # None while it is being worked out
    explanation: str = "Arcs skip sites that may be absent; the thicker, the likelier."
    slots: np.ndarray | None = None
    waiting: str = "Working out the ancestors…"  # shown in place of the graph


@lru_cache(maxsize=1)
def _row_graph(reference: Reference, leaf: int) -> Graph:
    """A leaf's own residues, which need no ancestors."""
    alphabet = reference.alignment.alphabet
    codes = alphabet.encode(reference.alignment.letters[reference.row_of_node[leaf]])
    columns = np.flatnonzero(codes != alphabet.gap)
    return Graph.linear(codes[columns], alphabet, columns)


class GraphPane(Pane):
    has_columns = True

    def __init__(self, sheet: "Sheet") -> None:
        super().__init__(sheet)
        self.sources: list[Callable[[Scene], Showing | None]] = []  # the first that answers replaces the ancestor
        self.drawing: GraphDrawing | None = None
        self._columns: object = None

    def showing(self) -> Showing:
        scene = self.scene
        if given := next((found for ask in self.sources if (found := ask(scene))), None):
            return given
        node, kind = scene.focus_of(scene.selection), "PAGAN’s graph" if scene.derived.is_pagan else "Graph"
        is_large = scene.reference.alignment.letters.size > _MOST_UNASKED
        if node is None:
            hint = "Click a node or a query to see its graph. Arcs skip sites that may be absent."
            if is_large:
                return Showing("Graph", None, "Arcs skip sites that may be absent.", waiting="Click a node or a query.")
            return Showing(f"{kind} of the root", scene.derived.graph(scene.tree.root), hint)
        if is_large and scene.tree.is_leaf[node] and not self._walker():
            return Showing(f"Graph of {scene.node_name(node)}", _row_graph(scene.reference, node))
        title, graph = f"{kind} of {scene.node_name(node)}", scene.derived.graph(node)
        if self._walker():
            who = "contig" if scene.selection.contig else "query"
            return Showing(title, graph, f"The {who} is written above its target's graph, and its path is orange.")
        return Showing(title, graph)

    def _walker(self) -> tuple[Strips, int] | None:
        """The selected query or contig."""
        scene = self.scene
        if scene.selection.queries and (entry := int(scene.placed.entries_of(scene.selection.queries[-1:])[0])) >= 0:
            return scene.placed.strips, entry
        contig = scene.contig_index(scene.selection.contig)
        return None if contig is None else (scene.contig_strips, contig)

    def describe(self, hit: Hit) -> str:
        return self.drawing.describe(hit.point) if self.drawing else ""

    def draw(self, painter: QPainter) -> None:
        scene, axis, showing = self.scene, self.view.x, self.showing()
        if showing.graph is None:
            self.drawing = None
            text = scene.derived.problem or showing.waiting
            draw_text(painter, QRectF(self.rect()), text, theme().muted, text_font(12), CENTRE)
            return
        if not self.drawing or self.drawing.graph is not showing.graph or self._columns is not scene.columns:
            slots = scene.columns.slot_of_reference[showing.graph.columns] if showing.slots is None else showing.slots
            self.drawing, self._columns = GraphDrawing(showing.graph, scene.alphabet, slots), scene.columns
        if band := self.selected_columns():
            painter.fillRect(band, colour(theme().accent, 0.14))
        walker = self._walker() if showing.slots is None else None
        path = self._draw_walker(painter, showing.graph, *walker) if walker else None
        shades, paper = letter_shades(scene), scene.palette.paper
        top = _LANE + 3 if walker else 8
        box = QRectF(0, top, self.width(), self.height() - top - 1)
        self.drawing.draw(
            painter, box, axis.size, axis.shift, lambda letter: paper[shades[ord(letter[0])]], path, vector=self.vector
        )

    def _draw_walker(self, painter: QPainter, graph: Graph, strips: Strips, strip: int) -> np.ndarray:
        """Writes its letters, and returns the vertices that it visits."""
        scene, axis = self.scene, self.view.x
        column_ids, letters = strips.columns_of(strip), strips.letters_of(strip)
        own = look_up(scene.reference.column_of_id, column_ids)
        site = np.searchsorted(graph.columns, own)
        matched = (own >= 0) & (look_up(graph.columns, site) == own)
        slots = scene.columns.slots_of(column_ids)
        seen = np.flatnonzero((slots >= axis.visible.start) & (slots < axis.visible.stop))
        if axis.size < 7:
            fill_rects(painter, theme().added, np.unique(axis.pixel(slots[seen]) // 1), 9, max(1, axis.size), 5)
            return site[matched] + 1
        assert self.drawing
        same = scene.alphabet.encode(letters[seen]) == look_up(self.drawing.states, site[seen])
        painter.setFont(letter_font(letter_size(axis.size, _LANE)))
        for at, agrees in zip(seen.tolist(), same.tolist()):
            shade = theme().insertion if not matched[at] else theme().muted if agrees else theme().danger
            box = QRectF(axis.pixel(slots[at]), 2, axis.size, _LANE - 1)
            if not (agrees and matched[at]):
                painter.fillRect(box, colour(shade, 0.18))
            painter.setPen(QColor(shade))
            painter.drawText(box, CENTRE, chr(letters[at]))
        return site[matched] + 1


class GraphCaption(Pane):
    def draw(self, painter: QPainter) -> None:
        showing, width = self.sheet.graph.showing(), self.width() - 28
        draw_text(painter, QRectF(16, 5, width, 20), showing.title, theme().text, text_font(13, True))
        painter.setFont(text_font(12))
        painter.setPen(QColor(theme().muted))
        painter.drawText(QRectF(16, 26, width, self.height() - 26), Qt.TextFlag.TextWordWrap, showing.explanation)
