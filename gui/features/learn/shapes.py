"""What the pictures are made of: a small tree, the marks of events, and a graph with every edge drawn."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QGlyphRun, QPaintEngine, QPainter, QPainterPath, QRawFont

from phylograft.engine.core.alphabet import Alphabet
from phylograft.engine.core.graph import Graph
from phylograft.engine.simulation.family import DELETION, INSERTION
from phylograft.engine.teaching.calling import UNDECIDED
from phylograft.engine.teaching.case import Case
from phylograft.engine.teaching.stepping import Edge, vertex_letters
from phylograft.gui.scene.schemes import BASE_COLOURS, RESIDUE_COLOURS
from phylograft.gui.theme import ink_on, letter_font, mix, text_font, theme
from phylograft.gui.views.drawing import CENTRE, draw_text, pen, text_width
from phylograft.gui.views.graph_drawing import DOUBTFUL, weight_text

SIGNS = {INSERTION: "+", DELETION: "−", UNDECIDED: "?"}
DASHED, DOTTED, SOLID = Qt.PenStyle.DashLine, Qt.PenStyle.DotLine, Qt.PenStyle.SolidLine
_FAINTEST = 0.005


def colour_of(kind: str) -> str:
    return {INSERTION: theme().insertion, DELETION: theme().danger, UNDECIDED: theme().warning}[kind]


def paper_of(letter: str, alphabet: Alphabet) -> str:
    return _paper(letter.upper(), alphabet.is_nucleotide, theme().base)


@cache
def _paper(letter: str, is_nucleotide: bool, base: str) -> str:
    groups = BASE_COLOURS if is_nucleotide else RESIDUE_COLOURS
    return mix(base, next((colour for letters, colour in groups.items() if letter in letters), "#999999"), 0.3)


def box_at(centre: QPointF, width: float, height: float) -> QRectF:
    return QRectF(centre.x() - width / 2, centre.y() - height / 2, width, height)


def outline(painter: QPainter, box: QRectF, colour: str, width: float = 2, style: Qt.PenStyle = SOLID) -> None:
    painter.setPen(pen(colour, width, style))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRoundedRect(box, 3, 3)


def draw_badge(painter: QPainter, centre: QPointF, text: str, paper: str, ink: str = "", round_: float = 8) -> None:
    """With INK it is an outline on PAPER; without, it is filled."""
    font = text_font(12, True)
    box = box_at(centre, max(16, text_width(text, font) + 7), 16)
    painter.setPen(pen(ink, 1.2) if ink else Qt.PenStyle.NoPen)
    painter.setBrush(QColor(paper))
    painter.drawRoundedRect(box, round_, round_)
    draw_text(painter, box.adjusted(-9, 0, 9, 0), text, ink or ink_on(paper), font, CENTRE)


def draw_mark(painter: QPainter, centre: QPointF, kind: str, count: int = 1) -> None:
    """Round for an insertion, square for a deletion, and hollow for what cannot be told."""
    text = SIGNS[kind] + str(count) * (count > 1)
    if kind == UNDECIDED:
        draw_badge(painter, centre, text, theme().base, colour_of(kind))
    else:
        draw_badge(painter, centre, text, colour_of(kind), round_=8 if kind == INSERTION else 2)


def draw_letters(painter: QPainter, letters: str, x: np.ndarray, y: np.ndarray, pixels: int, colour: str) -> None:
    """Each centred on its point: on screen in one call, and in a figure as text."""
    painter.setPen(QColor(colour))
    font = letter_font(max(1, pixels))
    if painter.paintEngine().type() != QPaintEngine.Type.Raster:
        painter.setFont(font)
        for letter, centre in zip(letters, map(QPointF, x.tolist(), y.tolist())):
            painter.drawText(box_at(centre, 2 * pixels, 2 * pixels), CENTRE, letter)
    elif letters:
        run, raw = QGlyphRun(), QRawFont.fromFont(font)
        left, baseline = x - raw.averageCharWidth() / 2, y + raw.capHeight() / 2
        run.setRawFont(raw)
        run.setGlyphIndexes(raw.glyphIndexesForString(letters))
        run.setPositions(list(map(QPointF, left.tolist(), baseline.tolist())))
        painter.drawGlyphRun(QPointF(), run)


def draw_wrapped(painter: QPainter, box: QRectF, text: str, colour: str, pixels: int = 13) -> None:
    painter.setFont(text_font(pixels))
    painter.setPen(QColor(colour))
    painter.drawText(box, Qt.TextFlag.TextWordWrap, text)


class SmallTree:
    """Every branch gets a stub, so that the shortest has room for a mark."""

    def __init__(self, case: Case, box: QRectF, rows: Sequence[int], pace: float | None = None) -> None:
        """ROWS are the nodes that have a row, from top to bottom. PACE is pixels for each substitution."""
        self.case, tree = case, case.tree
        levels = np.zeros(len(tree))
        for node in range(tree.root - 1, -1, -1):
            levels[node] = levels[tree.parent[node]] + 1
        room = box.width() - 26
        stub = min(24.0, 0.7 * room / levels.max())
        self.pace = pace or float(((room - stub * levels) / np.maximum(tree.depth, 0.25)).min())
        self.x = np.minimum(box.left() + 20 + stub * levels + tree.depth * self.pace, box.right())
        self.y = np.zeros(len(tree))
        self.y[list(rows)] = box.top() + (np.arange(len(rows)) + 0.5) * box.height() / len(rows)
        for node, children in enumerate(tree.children):
            if node not in rows:
                self.y[node] = self.y[list(children)].mean()
        self.right = box.right()

    def point(self, node: int) -> QPointF:
        return QPointF(self.x[node], self.y[node])

    def middle(self, node: int) -> QPointF:
        end = self.x[node] - 6 * (not self.case.tree.is_leaf[node])
        return QPointF((self.x[self.case.tree.parent[node]] + end) / 2, self.y[node])

    def node_at(self, point: QPointF, names_width: float = 0) -> int | None:
        """The node, the branch above it or, for a leaf, its name."""
        tree = self.case.tree
        left = np.append(self.x[tree.parent[:-1]] + 6, self.x[-1] - 18)
        right = np.where(tree.is_leaf, self.right + names_width, self.x + 6)
        away = np.hypot(point.x() - np.clip(point.x(), left, right), point.y() - self.y)
        return int(away.argmin()) if away.min() < 11 else None

    def draw(
        self, painter: QPainter, picked: Sequence[int | None] = (), is_done: Callable[[int], bool] = lambda node: True
    ) -> None:
        tree, look = self.case.tree, theme()
        for node, above in enumerate(tree.parent[:-1].tolist()):
            corner = QPointF(self.x[above], self.y[node])
            if node in picked:
                painter.setPen(pen(mix(look.base, look.accent, 0.3), 12))
                painter.drawLine(QLineF(corner, self.point(node)))
            painter.setPen(pen(look.text, 1.6) if is_done(above) else pen(look.faint, 1.4, DASHED))
            painter.drawPolyline([self.point(above), corner, self.point(node)])
            if tree.is_leaf[node]:
                painter.setPen(pen(look.faint, 1, DOTTED))
                painter.drawLine(QLineF(self.point(node), QPointF(self.right + 4, self.y[node])))
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(QColor(look.accent if node in picked else look.text))
                painter.drawEllipse(self.point(node), 3 + (node in picked), 3 + (node in picked))
        for node in np.flatnonzero(~tree.is_leaf).tolist():
            paper, ink = (look.accent, "") if node in picked else (look.base, look.muted)
            draw_badge(painter, self.point(node), self.case.names[node], paper, ink, 4)

    def draw_marks(self, painter: QPainter, events: Sequence[tuple[int, str]]) -> None:
        """EVENTS are nodes and kinds. One that is undecided is marked on both the branches that it may lie on."""
        counts = Counter([*events, *((self.case.sister(node), kind) for node, kind in events if kind == UNDECIDED)])
        for (node, kind), count in counts.items():
            kinds = [each for each in SIGNS if (node, each) in counts]
            shift = 19 * (kinds.index(kind) - (len(kinds) - 1) / 2)
            draw_mark(painter, self.middle(node) + QPointF(shift, 0), kind, count)


def plain_edges(graph: Graph) -> list[Edge]:
    return [Edge(source, target, weight, weight) for source, target, weight in graph.edges()]


def draw_chain(
    painter: QPainter,
    graph: Graph,
    alphabet: Alphabet,
    edges: Sequence[Edge],
    centres: Sequence[QPointF],
    pitch: float,
    outwards: QPointF,
) -> None:
    """CENTRES are by vertex, the two ends included. Arcs bulge OUTWARDS, which is a step of length 1."""
    look, size = theme(), min(0.68 * pitch, 22) if pitch > 19 else pitch - 2
    edges = [edge for edge in edges if edge.before >= _FAINTEST]
    forks = Counter([(edge.source, 0) for edge in edges] + [(edge.target, 1) for edge in edges])
    labels = []
    for edge in sorted(edges, key=lambda each: bool(each.used)):
        start, end, span = centres[edge.source], centres[edge.target], edge.target - edge.source - 1
        colour = {True: look.accent, False: look.candidate, None: look.muted}[edge.used]
        width = 2.6 if edge.used else 0.8 + edge.weight
        painter.setPen(pen(colour, width, DOTTED if edge.used is False else SOLID))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        depth = min(40.0, 14 + 8 * span**0.5) + size / 2 if span else 0
        if edge.weight and span:
            path = QPainterPath(start)
            path.cubicTo(start + outwards * depth * 1.33, end + outwards * depth * 1.33, end)
            painter.drawPath(path)
        elif edge.weight:
            painter.drawLine(start, end)
        at_fork = forks[edge.source, 0] > 1 or forks[edge.target, 1] > 1
        if span or edge.used is False or (edge.weight < 0.995 and at_fork):
            text = (weight_text(edge.weight) if edge.weight else "cut") + "*" * (edge.used is False)
            aside = depth if span else size / 2 + (8 if outwards.y() else 17)
            labels.append(((start + end) / 2 + outwards * aside, text, colour))

    letters = vertex_letters(graph, alphabet)
    for letter, is_there, centre in zip(letters, (graph.presence >= DOUBTFUL).tolist(), centres[1:]):
        painter.setPen(Qt.PenStyle.NoPen if is_there else pen(look.muted, 1, DOTTED))
        painter.setBrush(QColor(paper_of(letter, alphabet) if is_there else look.base))
        painter.drawRoundedRect(box_at(centre, size, size), size / 3, size / 3)
    x, y = np.array([centre.toTuple() for centre in centres]).T[:, 1:-1]
    draw_letters(painter, "".join(letters), x, y, round(0.78 * size), look.text)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(look.muted))
    for centre in (centres[0], centres[-1]):
        painter.drawEllipse(centre, 3.5, 3.5)
    taken: list[QRectF] = []
    for centre, text, colour in labels:
        box = box_at(centre, text_width(text, text_font(11, True)) + 2, 12)
        if not any(box.intersects(other) for other in taken):
            taken.append(box)
            painter.fillRect(box, QColor(look.base))
            draw_text(painter, box.adjusted(-4, 0, 4, 0), text, colour, text_font(11, True), CENTRE)
