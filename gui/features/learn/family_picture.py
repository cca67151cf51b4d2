"""A family's tree beside its alignment, with the events, a graph, a read or the errors laid over them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, QSizeF
from PySide6.QtGui import QPainter

from phylograft.engine.core.alphabet import GAP
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import counted
from phylograft.engine.simulation.family import DELETION, INSERTION
from phylograft.engine.teaching.calling import METHODS, Call
from phylograft.engine.teaching.placing import Placed
from phylograft.engine.teaching.reveal import OPEN, RIGHT, Comparison
from phylograft.gui.features.learn.board import Picture
from phylograft.gui.features.learn.shapes import (
    DASHED,
    SIGNS,
    SOLID,
    SmallTree,
    box_at,
    colour_of,
    draw_badge,
    draw_chain,
    draw_letters,
    draw_mark,
    outline,
    paper_of,
    plain_edges,
)
from phylograft.gui.theme import colour as see_through
from phylograft.gui.theme import mix, text_font, theme
from phylograft.gui.views.drawing import CENTRE, SMOOTH, draw_text, fill_rects, pen, stretches, text_width
from phylograft.gui.views.drawing import RIGHT as RIGHTWARDS

_LINE, _HEADING, _GRAPH, _RULER, _GUTTER = 21, 28, 92, 20, 22


def in_order(tree: Tree) -> list[int]:
    """Each ancestor between its two clades."""
    rows: list[list[int]] = []
    for node, children in enumerate(tree.children):
        rows.append([*rows[children[0]], node, *rows[children[1]]] if children else [node])
    return rows[-1]


@dataclass(eq=False)
class FamilyPicture(Picture):
    call: Call
    title: str = ""
    shows_calls: bool = True
    ancestors: bool = False
    graph_of: int | None = None
    is_compact: bool = False
    most_lines: int = 5  # of events in words
    gap_sign: str = "-"  # while the calls are hidden
    placed: Placed | None = None
    comparison: Comparison | None = None
    notes: Sequence[str] = ()  # in place of the events in words
    picked: tuple[int | None, ...] = ()
    pace: float | None = None
    tree: SmallTree | None = field(default=None, init=False)  # as last drawn

    @cached_property
    def rows(self) -> list[int]:
        return in_order(self.call.case.tree) if self.ancestors else self.call.case.tree.leaves.tolist()

    @cached_property
    def names_width(self) -> float:
        return min(150.0, max(text_width(name, text_font(13, True)) for name in self.call.case.names) + 18)

    @property
    def _row_height(self) -> int:
        if self.is_compact or len(self.rows) > 9:
            return 22
        return 46 if self.placed else 32

    @property
    def _tree_width(self) -> float:
        return min(230, (70 if self.is_compact and not self.comparison else 130) + 14 * len(self.call.case.sequences))

    @cached_property
    def _lines(self) -> list[tuple[str, str]]:
        """Under the alignment: a kind of mark, or none, and a sentence."""
        if not self.shows_calls or not self.most_lines:
            return [("", note) for note in self.notes]
        if self.placed:
            return [("", self.placed.sentence())]
        lines = [(event.kind, self.call.sentence(event)) for event in self.call.events]
        if len(lines) > self.most_lines:
            lines[self.most_lines - 1 :] = [("", f"and {len(lines) - self.most_lines + 1} more")]
        return lines or [("", "No insertion or deletion")]

    def words(self) -> str:
        rows = (f"{self.call.case.names[node]}: {self.call.letters[node].tobytes().decode()}" for node in self.rows)
        return "\n".join([self.title, *rows, *(text for _, text in self._lines)]).strip()

    def least(self, room: QSizeF) -> QSizeF:
        pitch = 24 if self.graph_of is not None and self.call.width < 30 else 15 if self.call.width < 40 else 12
        longest = max((30 + 6.3 * len(text) for _, text in self._lines), default=0)
        width = max(self._tree_width + self.names_width + (self.call.width + 1) * pitch, min(longest, 640))
        height = (len(self.rows) + 1.3 * bool(self.placed)) * self._row_height + 12 + len(self._lines) * _LINE
        height += _HEADING * bool(self.title) + _GRAPH * (self.graph_of is not None) + _RULER * self._has_ruler
        return QSizeF(width, height + _LINE * self._has_key)

    @property
    def _has_ruler(self) -> bool:
        return bool(self.placed or self.comparison)

    @property
    def _has_key(self) -> bool:
        return self.shows_calls and not self.is_compact and not self.placed and bool(self.call.events)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        call, look, rows, high = self.call, theme(), self.rows, self._row_height
        top = box.top() + _HEADING * bool(self.title) + _RULER * self._has_ruler
        draw_text(painter, QRectF(box.left(), box.top(), box.width(), 20), self.title, look.text, text_font(14, True))
        self.tree = SmallTree(call.case, QRectF(box.left(), top, self._tree_width, len(rows) * high), rows, self.pace)
        self._left = box.left() + self._tree_width + self.names_width
        self._pitch = min(28.0, (box.right() - self._left) / (call.width + 1))
        self._left += self._pitch / 2
        self._top = top
        if self.placed and self.shows_calls:
            self._draw_weights(painter, self.placed)
        self.tree.draw(painter, self.picked)
        self._draw_rows(painter)
        bottom = top + len(rows) * high
        if self.placed:
            self._draw_read(painter, self.placed, len(rows) + 0.3)
            bottom += 1.3 * high
        elif self.shows_calls:
            self._draw_events(painter)
        if self.comparison:
            self._draw_errors(painter, self.comparison)
        if self.graph_of is not None:
            self._draw_graph(painter, self.graph_of, bottom + 30)
            bottom += _GRAPH
        for line, (kind, text) in enumerate(self._lines):
            middle = bottom + 12 + (line + 0.5) * _LINE
            if kind:
                draw_mark(painter, QPointF(box.left() + 10, middle), kind)
            place = QRectF(box.left() + 26 * bool(kind), middle - 10, box.width() - 26, 20)
            draw_text(painter, place, text, look.text, text_font(13, bool(self.placed)))
        if self._has_key:
            key = "Gaps:   −  deleted      ·  inserted in another lineage      ?  cannot be told"
            place = QRectF(box.left(), bottom + 14 + len(self._lines) * _LINE, box.width(), 18)
            draw_text(painter, place, key, look.muted, text_font(11))

    def _cell(self, place: float, column: int, columns: int = 1) -> QRectF:
        high, inset = self._row_height, max(2, self._row_height / 2 - 12)
        left = self._left + column * self._pitch
        return QRectF(left + 0.5, self._top + place * high + inset, columns * self._pitch - 1, high - 2 * inset)

    def _draw_name(self, painter: QPainter, place: float, text: str, colour: str, bold: bool, italic: bool) -> None:
        assert self.tree
        box = QRectF(self.tree.right + 9, self._cell(place, 0).top(), self.names_width - 12, self._cell(0, 0).height())
        draw_text(painter, box, text, colour, text_font(13, bold, italic))

    def _draw_cells(
        self, painter: QPainter, places: np.ndarray, letters: np.ndarray, papers: np.ndarray, inks: np.ndarray
    ) -> None:
        """Rows at PLACES. The others are strings [row, column]; an empty paper or letter is not drawn."""
        first = self._cell(0, 0)
        x, y = np.meshgrid(
            first.left() + np.arange(letters.shape[1]) * self._pitch, first.top() + places * self._row_height
        )
        painter.setRenderHint(SMOOTH, False)
        for paper in set(papers.ravel().tolist()) - {""}:
            fill_rects(painter, paper, x[papers == paper], y[papers == paper], first.width(), first.height())
        painter.setRenderHint(SMOOTH)
        pixels = round(min(16, self._pitch * 1.05, first.height() * 0.8))
        for ink in set(inks.ravel().tolist()):
            own = (inks == ink) & (letters != "")
            draw_letters(
                painter, "".join(letters[own]), x[own] + first.width() / 2, y[own] + first.height() / 2, pixels, ink
            )

    def _papers(self, codes: np.ndarray) -> np.ndarray:
        found, kinds = np.unique(codes, return_inverse=True)
        papers = [paper_of(chr(code), self.call.case.alphabet) * (code != GAP) for code in found.tolist()]
        return np.array(papers, "U7")[kinds]

    def _draw_rows(self, painter: QPainter) -> None:
        call, look, rows = self.call, theme(), self.rows
        codes, is_leaf = call.letters[rows], call.case.tree.is_leaf[rows]
        for place, node in enumerate(rows):
            colour = look.accent if node in self.picked else look.text if is_leaf[place] else look.muted
            self._draw_name(painter, place, call.case.names[node], colour, node in self.picked, not is_leaf[place])
        letters, is_plain = codes.view("S1").astype("U1"), ~is_leaf[:, None] | (codes == GAP)
        papers, inks = self._papers(codes), np.where(is_plain, look.muted, look.text)
        papers[is_plain & (codes != GAP)] = mix(look.base, look.raised, 0.7)
        letters[codes == GAP] = self.gap_sign
        for place, column in np.argwhere(codes == GAP).tolist() if self.shows_calls else ():
            if cause := call.cause_of_gap(rows[place], column):
                sign = ("·", look.muted) if cause.kind == INSERTION else (SIGNS[cause.kind], colour_of(cause.kind))
                letters[place, column], inks[place, column] = sign
        differs = np.zeros(codes.shape, bool)
        if self.placed:
            differs = (self.placed.row != GAP) & (codes != self.placed.row) & ~is_plain
            papers[~differs], inks[~differs], inks[:, self.placed.row == GAP] = "", look.muted, look.faint
        self._draw_cells(painter, np.arange(len(rows)), letters, papers, inks)
        for place, column in np.argwhere(differs).tolist():
            outline(painter, self._cell(place, column), look.text, 1)

    def _draw_events(self, painter: QPainter) -> None:
        assert self.tree
        tree, rows = self.call.case.tree, self.rows
        for event in self.call.events:
            places = [place for place, node in enumerate(rows) if tree.contains(event.node, node)]
            for first, length in zip(*stretches(np.isin(np.arange(self.call.width), event.columns))):
                box = self._cell(places[0], first, length).united(self._cell(places[-1], first, length))
                outline(painter, box, colour_of(event.kind), 1.8, DASHED if event.kind == DELETION else SOLID)
        self.tree.draw_marks(painter, [(event.node, event.kind) for event in self.call.events])

    def _draw_graph(self, painter: QPainter, node: int, y: float) -> None:
        assert self.tree
        call, graph = self.call, self.call.graph(node)
        places = [graph.columns[0] - 0.9, *graph.columns.tolist(), graph.columns[-1] + 0.9] if len(graph) else [0, 1]
        centres = [QPointF(self._left + (place + 0.5) * self._pitch, y) for place in places]
        edges = next((step.parent_edges for step in call.steps if step.node == node), None) or plain_edges(graph)
        edges = [edge._replace(used=edge.used and None) for edge in edges]  # only the unused stand out here
        draw_chain(painter, graph, call.case.alphabet, edges, centres, self._pitch, QPointF(0, 1))
        box = QRectF(self.tree.right - 150, y - 10, 150 + self.names_width - 14, 20)
        draw_text(painter, box, f"Graph of {call.case.names[node]}", theme().muted, text_font(13), RIGHTWARDS)

    def _draw_read(self, painter: QPainter, placed: Placed, place: float) -> None:
        assert self.tree
        look = theme()
        self._draw_name(painter, place, "Read", look.added, True, False)
        row = placed.row[None]
        letters = np.where(row == GAP, "", row.view("S1").astype("U1"))
        self._draw_cells(painter, np.array([place]), letters, self._papers(row), np.full(row.shape, look.text))
        for column in range(row.size):
            if column % 10 == 9 or not column:
                box = box_at(QPointF(self._cell(0, column).center().x(), self._top - 8), 40, 14)
                draw_text(painter, box, str(column + 1), look.muted, text_font(11), CENTRE)

    def _draw_weights(self, painter: QPainter, placed: Placed) -> None:
        assert self.tree
        look = theme()
        for node in np.flatnonzero(placed.weights[:-1] >= 0.02).tolist():
            weight, middle = float(placed.weights[node]), self.tree.middle(node)
            painter.setPen(pen(look.candidate, 4 + 8 * weight))
            painter.drawLine(
                QLineF(QPointF(self.tree.x[self.call.case.tree.parent[node]], middle.y()), self.tree.point(node))
            )
            box = box_at(middle - QPointF(0, 14), 44, 14)
            draw_text(painter, box, f"{weight:.2f}", look.text, text_font(12, True), CENTRE)

    def _draw_errors(self, painter: QPainter, comparison: Comparison) -> None:
        """Each verdict is numbered above its columns, in the truth as in the reconstruction."""
        look, is_truth = theme(), self.call is comparison.truth
        free = 0.0
        numbered = [
            (columns, number, verdict)
            for number, verdict in enumerate(comparison.verdicts, 1)
            if (columns := (verdict.true.columns if verdict.true else ()) if is_truth else verdict.columns)
        ]
        for columns, number, verdict in sorted(numbered, key=lambda each: (each[0][0] + each[0][-1], each[1])):
            span = self._cell(0, columns[0], columns[-1] - columns[0] + 1)
            is_right = verdict.outcome in (RIGHT, OPEN)
            text, colour = f"{number}{'✓' if is_right else '✗'}", look.good if is_right else look.danger
            half = text_width(text, text_font(12, True)) / 2 + 4
            x = max(span.center().x(), free + half)
            free = x + half
            draw_badge(painter, QPointF(x, self._top - 11), text, *((look.base, colour) if is_right else (colour, "")))
            if verdict.true and not is_right and not is_truth:
                places = [
                    at for at, node in enumerate(self.rows) if self.call.case.tree.contains(verdict.true.node, node)
                ]
                box = span.translated(0, places[0] * self._row_height)
                box.setBottom(self._cell(places[-1], 0).bottom())
                painter.fillRect(box, see_through(look.text, 0.18))
        painter.setPen(pen(look.danger, 1.6))
        for place, node in enumerate([] if is_truth else self.rows):
            for column in np.flatnonzero(comparison.misplaced[node]).tolist():
                painter.drawLine(self._cell(place, column).bottomLeft(), self._cell(place, column).topRight())


def method_title(call: Call, shows_calls: bool = True) -> str:
    title = METHODS[call.method].title
    paid = f"; {counted(sum(step.gaps for step in call.steps), 'gap')} paid for" if call.steps else ""
    return f"{title}: {call.tally()}{paid}" if shows_calls else title


@dataclass(eq=False)
class Panels(Picture):
    """Several pictures, in one column or in two: whichever shows them larger."""

    parts: list[FamilyPicture]
    may_be_beside: bool = True

    def least(self, room: QSizeF) -> QSizeF:
        sizes = [part.least(room) for part in self.parts]
        width, heights = max(size.width() for size in sizes), [size.height() + _GUTTER for size in sizes]
        lines = {n: [max(heights[at : at + n]) for at in range(0, len(sizes), n)] for n in {1, 1 + self.may_be_beside}}
        shapes = {n: QSizeF(n * (width + _GUTTER) - _GUTTER, sum(lines[n]) - _GUTTER) for n in lines}
        self._across = max(
            lines, key=lambda n: min(room.width() / shapes[n].width(), room.height() / shapes[n].height())
        )
        self._heights = lines[self._across]
        return shapes[self._across]

    def draw(self, painter: QPainter, box: QRectF) -> None:
        self.least(box.size())
        width = (box.width() + _GUTTER) / self._across
        for number, part in enumerate(self.parts):
            down, across = divmod(number, self._across)
            part.draw(painter, QRectF(across * width, sum(self._heights[:down]), width - _GUTTER, self._heights[down]))

    def words(self) -> str:
        return "\n\n".join(part.words() for part in self.parts)
