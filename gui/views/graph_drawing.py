"""A graph along a column axis: its vertices in a line, and each edge that skips some as an arc under them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPixmap

from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.core.graph import Graph
from phylograft.gui.theme import Theme, ink_on, letter_font, mix, text_font, theme
from phylograft.gui.views.drawing import CENTRE, SMOOTH, draw_text, fill_rects, pen, stretches

DOUBTFUL = 0.5  # a vertex less likely than this to be there is drawn hollow
_MOST_ARCS = 48
_LEAST_WEIGHT = 0.005
_CORNER = 14


@dataclass(frozen=True)
class Arc:
    edge: int
    left: float
    right: float
    top: float
    bottom: float


def weight_text(weight: float) -> str:
    return f"{weight:.2f}" if weight >= 0.005 else f"{weight:.1g}"


def draw_vertex(painter: QPainter, box: QRectF, letter: str, paper: str, presence: float, look: Theme) -> None:
    sure = presence >= DOUBTFUL
    fill = mix(look.base, paper, 0.35 + 0.65 * presence) if sure else look.base
    style = Qt.PenStyle.SolidLine if sure else Qt.PenStyle.DotLine
    painter.setPen(pen(mix(paper, look.text, 0.3) if sure else look.muted, 1, style))
    painter.setBrush(QColor(fill))
    radius = min(box.width(), box.height()) / 2.6
    painter.drawRoundedRect(box.adjusted(0.5, 0.5, -0.5, -0.5), radius, radius)
    font = letter_font(max(1, round(min(box.height() * 0.62, box.width() * 1.1 / len(letter)))))
    painter.setFont(font)
    painter.setPen(QColor(ink_on(fill) if sure else look.muted))
    painter.drawText(box, CENTRE.value | Qt.TextFlag.TextDontClip.value, letter)


@lru_cache(maxsize=2048)
def _vertex_picture(
    width: float, height: float, ratio: float, letter: str, paper: str, presence: float, look: Theme
) -> QPixmap:
    picture = QPixmap(round(width * ratio), round(height * ratio))
    picture.setDevicePixelRatio(ratio)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setRenderHint(SMOOTH)
        draw_vertex(painter, QRectF(0, 0, width, height), letter, paper, presence, look)
    return picture


class GraphDrawing:
    """Needs no sheet, so anything that has a graph and a painter can use it. Keep it while the graph is the same."""

    def __init__(self, graph: Graph, alphabet: Alphabet, slots: np.ndarray | None = None) -> None:
        """SLOTS gives each site's place on the axis; by default, its column."""
        self.graph, self.alphabet = graph, alphabet
        own = graph.columns if slots is None else slots
        ends = (own[0] - 0.5, own[-1] + 0.5) if len(own) else (0, 1)
        self.places = np.concatenate(([ends[0]], own, [ends[1]])) + 0.5  # [vertex]: its middle, in slots
        self.states = graph.profile.argmax(axis=1)
        self.targets = graph.edge_target
        self.skips = np.flatnonzero((self.targets - graph.edge_source > 1) & (graph.edge_weight > 0))
        self.arcs: list[Arc] = []  # as last drawn
        self._line = self._reach = 0.0
        self._xs: Callable[[np.ndarray], np.ndarray] = lambda vertices: vertices

    def symbol(self, residue: int) -> str:
        return self.alphabet.decode(np.array([residue])).tobytes().decode()

    def draw(
        self,
        painter: QPainter,
        box: QRectF,
        slot_width: float,
        shift: float = 0.0,
        paper_of: Callable[[str], str] | None = None,
        path: np.ndarray | None = None,
        edge_colour: Callable[[int], str | None] | None = None,
        vector: bool = False,
    ) -> None:
        """Slot 0 begins SHIFT pixels left of BOX. PAPER_OF colours a letter; PATH lists the vertices, in order, of a
        route to be lit; EDGE_COLOUR may give an arc a colour, by its edge's number."""
        painter.save()
        self._xs = lambda vertices: box.left() + self.places[vertices] * slot_width - shift
        height = min(max(16.0, 1.3 * slot_width), 0.45 * box.height())
        self._line, self._reach = round(box.top() + height / 2), height / 2
        low, high = np.searchsorted(self.places, (shift / slot_width - 1, (shift + box.width()) / slot_width + 1))
        vertices = np.arange(max(1, low), min(high, len(self.graph) + 1))
        ends = np.clip(self._xs(np.array([0, -1])), box.left(), box.right())
        fill_rects(painter, theme().faint, ends[0], self._line - 1, ends[1] - ends[0], 2)
        if path is not None and len(path):
            self._draw_path(painter, box, path)
        painter.setRenderHint(SMOOTH)
        self._draw_arcs(painter, box, slot_width, path, edge_colour)
        paper_of = paper_of or (lambda letter: theme().raised)
        if slot_width >= 7:
            self._draw_vertices(painter, vertices, slot_width, paper_of, vector)
        else:
            painter.setRenderHint(SMOOTH, False)
            self._draw_band(painter, vertices, slot_width)
        painter.restore()

    def _draw_path(self, painter: QPainter, box: QRectF, path: np.ndarray) -> None:
        starts, lengths = stretches(np.isin(np.arange(len(self.places)), path))
        left = np.clip(self._xs(starts) - 3, box.left(), box.right())
        right = np.clip(self._xs(starts + lengths - 1) + 3, box.left(), box.right())
        for share, reach in ((0.3, round(self._reach) + 3), (1, 2)):
            shade = mix(theme().base, theme().candidate, share)
            fill_rects(painter, shade, left, self._line - reach, right - left, 2 * reach)

    def _draw_vertices(
        self, painter: QPainter, vertices: np.ndarray, slot_width: float, paper_of: Callable[[str], str], vector: bool
    ) -> None:
        width, height = min(slot_width - max(1, round(slot_width / 7)), 2.6 * self._reach), 2 * round(self._reach)
        ratio, look = painter.device().devicePixelRatioF(), theme()
        letters = [self.symbol(residue) for residue in range(self.alphabet.size)]
        papers = [paper_of(letter) for letter in letters]
        states = self.states[vertices - 1]
        unsure = self.graph.profile[vertices - 1, states] < 0.7
        presence = np.floor(self.graph.presence[vertices - 1] * 4 + 0.2) / 4
        presence = np.where(self.graph.presence[vertices - 1] < DOUBTFUL, 0, presence)
        lefts = np.round((self._xs(vertices) - width / 2) * ratio) / ratio
        for left, state, small, there in zip(lefts.tolist(), states.tolist(), unsure.tolist(), presence.tolist()):
            about = (letters[state].lower() if small else letters[state], papers[state], there, look)
            if vector:
                draw_vertex(painter, QRectF(left, self._line - height / 2, width, height), *about)
            else:
                painter.drawPixmap(
                    QPointF(left, self._line - height / 2), _vertex_picture(width, height, ratio, *about)
                )

    def _draw_band(self, painter: QPainter, vertices: np.ndarray, slot_width: float) -> None:
        """Too small for letters: a bar for the vertices, as tall as they are sure to be there."""
        step = max(1, round(1.5 / slot_width))
        vertices = vertices[::step]
        heights = np.maximum(2, np.round(self.graph.presence[vertices - 1] * self._reach * 0.6) * 2)
        width = max(1.5, step * slot_width - (slot_width >= 4))
        shade = mix(theme().faint, theme().muted, 0.4)
        fill_rects(painter, shade, self._xs(vertices) - slot_width / 2, self._line - heights / 2, width, heights)

    def _draw_arcs(
        self,
        painter: QPainter,
        box: QRectF,
        slot_width: float,
        path: np.ndarray | None,
        edge_colour: Callable[[int], str | None] | None,
    ) -> None:
        graph, edges = self.graph, self.skips
        left, right = self._xs(graph.edge_source[edges]), self._xs(self.targets[edges])
        walked = np.zeros(len(edges), bool)
        if path is not None and len(path):
            after = np.full(len(self.places), -1)
            after[path[:-1]] = path[1:]
            walked = after[graph.edge_source[edges]] == self.targets[edges]
        weights = graph.edge_weight[edges]
        seen = (right > box.left()) & (left < box.right()) & (right - left >= 3) & ((weights >= _LEAST_WEIGHT) | walked)
        chosen = np.flatnonzero(seen)
        chosen = chosen[np.argsort(-(weights[chosen] + walked[chosen]), kind="stable")[:_MOST_ARCS]]
        top = self._line + self._reach * (1 if slot_width >= 7 else 0.6)
        room, unit = box.bottom() - top - 8, max(1.0, self._reach / 10)
        self.arcs, labels = [], []
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for at in chosen[::-1].tolist():
            edge, weight = int(edges[at]), float(weights[at])
            depth = room * min(1.0, 0.22 + 0.055 * np.sqrt(right[at] - left[at]) / unit)
            arc = Arc(edge, max(left[at], box.left() - 50), min(right[at], box.right() + 50), top, top + depth)
            shade = (edge_colour(edge) if edge_colour else None) or (
                theme().candidate if walked[at] else theme().accent
            )
            painter.setPen(
                pen(mix(theme().base, shade, 0.5 + 0.5 * min(1, 2 * weight + walked[at])), (0.8 + 2.6 * weight) * unit)
            )
            painter.drawPath(arc_path(arc))
            self.arcs.append(arc)
            labels.append((arc, weight_text(weight), shade))
        self._draw_labels(painter, box, labels[::-1], round(10 * unit))

    def _draw_labels(self, painter: QPainter, box: QRectF, labels: list[tuple[Arc, str, str]], pixels: int) -> None:
        """Heaviest first, as far as there is room."""
        taken: list[QRectF] = []
        for arc, text, shade in labels[:24]:
            middle = (max(arc.left, box.left()) + min(arc.right, box.right())) / 2
            width = pixels * 0.62 * len(text) + 2
            middle = min(max(middle, box.left() + width / 2), box.right() - width / 2)
            y = arc.bottom if arc.right - arc.left > width + 14 else arc.bottom + pixels * 0.75
            place = QRectF(middle - width / 2, min(y - pixels * 0.6, box.bottom() - pixels * 1.2), width, pixels * 1.2)
            if not any(place.intersects(other) for other in taken):
                taken.append(place)
                painter.fillRect(place, QColor(theme().base))
                draw_text(painter, place.adjusted(-4, 0, 4, 0), text, shade, text_font(pixels, True), CENTRE)

    def vertex_at(self, point: QPointF) -> int | None:
        if not len(self.graph) or abs(point.y() - self._line) > self._reach + 2:
            return None
        away = np.abs(self._xs(np.arange(1, len(self.graph) + 1)) - point.x())
        return int(away.argmin()) + 1 if away.min() <= max(6, self._reach) else None

    def edge_at(self, point: QPointF) -> int | None:
        near = [
            arc for arc in self.arcs if arc.left <= point.x() <= arc.right and arc.top <= point.y() <= arc.bottom + 14
        ]
        return min(near, key=lambda arc: abs(arc.bottom - point.y())).edge if near else None

    def describe(self, point: QPointF) -> str:
        """What is under the pointer, in plain text."""
        graph = self.graph
        if (vertex := self.vertex_at(point)) is not None:
            shares = graph.profile[vertex - 1]
            likely = [f"{self.symbol(at)} {shares[at]:.2f}" for at in np.argsort(-shares)[:5] if shares[at] >= 0.005]
            lines = [f"Vertex at column {graph.columns[vertex - 1] + 1:,}", "State: " + ",  ".join(likely)]
            return "\n".join([*lines, f"Chance that it is there: {graph.presence[vertex - 1]:.2f}"])
        if (edge := self.edge_at(point)) is not None:
            skipped = graph.columns[graph.edge_source[edge] : self.targets[edge] - 1] + 1
            where = f"column {skipped[0]:,}" if len(skipped) == 1 else f"columns {skipped[0]:,}–{skipped[-1]:,}"
            return (
                f"Skip edge, weight {weight_text(float(graph.edge_weight[edge]))}\n"
                f"It passes over {len(skipped):,} {'vertex' if len(skipped) == 1 else 'vertices'} ({where}),\n"
                "which this ancestor may not have had."
            )
        return ""


def arc_path(arc: Arc) -> QPainterPath:
    """Round for a short skip; a long one runs level between round corners, so that it stays in its lane."""
    corner = min((arc.right - arc.left) / 2, 2 * _CORNER)
    path = QPainterPath(QPointF(arc.left, arc.top))
    path.quadTo(arc.left, arc.bottom, arc.left + corner, arc.bottom)
    path.lineTo(arc.right - corner, arc.bottom)
    path.quadTo(arc.right, arc.bottom, arc.right, arc.top)
    return path
