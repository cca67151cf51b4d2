"""One step of a progressive alignment: two graphs, their matrix, the best path, and the parent."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, QSizeF
from PySide6.QtGui import QColor, QPainter

from phylograft.engine.core.wording import counted
from phylograft.engine.kernels.graph_pairs import LEFT, LEFT_ONLY, MATCH, RIGHT, RIGHT_ONLY
from phylograft.engine.teaching.case import Case
from phylograft.engine.teaching.stepping import Cell, Move, Step, vertex_letters
from phylograft.gui.features.learn.board import Picture
from phylograft.gui.features.learn.shapes import (
    DASHED,
    SmallTree,
    draw_chain,
    draw_wrapped,
    outline,
    plain_edges,
)
from phylograft.gui.theme import ink_on, mix, text_font, theme
from phylograft.gui.views.drawing import CENTRE, draw_text, fill_rects, pen, text_width
from phylograft.gui.views.drawing import LEFT as LEFTWARDS
from phylograft.gui.views.drawing import RIGHT as RIGHTWARDS

GRAPHS, MATRIX, PATH, PARENT = range(4)
_BESIDE, _ABOVE, _FOOT, _PANEL = 78, 92, 88, 330
_SHADES = 24
_MOST_MOVES = 6
_REASONS = {"match": "match", "mismatch": "mismatch", "open": "open gap", "extend": "extend gap", "end": "end"}


def _signed(value: float, digits: int = 2) -> str:
    return f"{value:z.{digits}f}".replace("-", "−")


@dataclass(eq=False)
class StepPicture(Picture):
    case: Case
    step: Step
    phase: int
    progress: float = 1.0  # of the phase, while it is played
    cursor: Cell | None = None
    explains: bool = True  # off while a question about it is open
    fills_height = True

    @property
    def _names(self) -> tuple[str, str, str]:
        left, right = self.case.tree.children[self.step.node]
        return self.case.names[left], self.case.names[right], self.case.names[self.step.node]

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.step.children[0]) + 2, len(self.step.children[1]) + 2

    def title(self) -> str:
        left, right, parent = self._names
        stage = ("the two graphs", "scoring every cell", "the best path", f"the graph of {parent}")[self.phase]
        return f"Aligning {left} with {right}: {stage}"

    def caption(self) -> str:
        step, (left, right, parent) = self.step, self._names
        if self.phase == GRAPHS:
            return f"{left} runs down the side, and {right} along the top. An arc lets a path leave letters out."
        if self.phase == MATRIX:
            return "Each cell holds the best score of any alignment up to there. The stronger its shade, the higher."
        if self.phase == PATH:
            paid = f"pays for {counted(step.gaps, 'gap')}" if step.gaps else "pays for no gap"
            jumps = f", and jumps along {counted(len(step.jumps), 'skip edge')} (dashed)" if step.jumps else ""
            return f"The best path scores {_signed(step.path.score)}. It {paid}{jumps}."
        unused = [edge for edge in step.parent_edges if edge.used is False]
        changes = {f"{edge.before:.2f} → {f'{edge.weight:.2f}' if edge.weight else 'cut'}" for edge in unused}
        renewed = sum(edge.weight > edge.before for edge in step.parent_edges)
        text = f"{parent} keeps every letter of both children. Edges that the path used are thick."
        text += f" Unused (*): {counted(len(unused), 'edge')}, {', '.join(sorted(changes)[:3])}." if unused else ""
        return text + (f" Back to 1: {counted(renewed, 'edge')}." if renewed else "")

    def words(self) -> str:
        moves = self.step.moves_into(*self.cursor[:2])[:1] if self.cursor and self.phase else []
        sums = [
            f"Cell {self.cursor[0]}, {self.cursor[1]}: {' '.join(self._terms(move))}" for move in moves if self.cursor
        ]
        return "\n".join([self.title(), self.caption() * self.explains, *sums])

    def least(self, room: QSizeF) -> QSizeF:
        rows, columns = self._shape
        pitch = 18 if rows < 26 else 12
        width = max(
            _BESIDE + columns * (24 if columns < 18 else pitch) + 24 + _PANEL, 70 + (len(self.step.parent) + 2) * pitch
        )
        return QSizeF(width, max(_ABOVE + rows * pitch, 400) + _FOOT)

    def cell_at(self, point: QPointF) -> Cell | None:
        if not hasattr(self, "_pitch"):
            return None
        cell = Cell(int((point.y() - _ABOVE) // self._pitch[0]), int((point.x() - _BESIDE) // self._pitch[1]))
        return cell if self.has(cell) else None

    def has(self, cell: Cell) -> bool:
        """The two end vertices meet only each other."""
        rows, columns = self._shape
        return (0 <= cell.i < rows - 1 and 0 <= cell.j < columns - 1) or cell[:2] == (rows - 1, columns - 1)

    def box_of(self, cell: Cell) -> QRectF:
        high, wide = self._pitch
        return QRectF(_BESIDE + cell.j * wide, _ABOVE + cell.i * high, wide, high)

    def draw(self, painter: QPainter, box: QRectF) -> None:
        rows, columns = self._shape
        high = min(30.0, (box.height() - _ABOVE - _FOOT) / rows)
        wide = min(36.0, max(high * 1.7, 20), (box.width() - _BESIDE - 24 - _PANEL) / columns)
        self._pitch = high, wide = min(high, 1.1 * wide), wide
        draw_text(painter, QRectF(0, 0, box.width(), 20), self.title(), theme().text, text_font(14, True))
        self._draw_cells(painter)
        if self.phase >= PATH:
            self._draw_path(painter)
        self._draw_children(painter)
        left = _BESIDE + columns * self._pitch[1] + 24
        self._draw_panel(painter, QRectF(left, 30, min(box.width() - left, 1.3 * _PANEL), box.height() - _FOOT - 30))
        if self.phase == PARENT:
            self._draw_parent(painter, max(_ABOVE + rows * high, 400) + 22, box.width())

    def _draw_cells(self, painter: QPainter) -> None:
        look, (high, wide) = theme(), self._pitch
        values = self.step.matrix.values.max(axis=0)
        values[-1, :-1] = values[:-1, -1] = np.nan
        values[-1, -1] = self.step.path.score
        filled = 0 if self.phase == GRAPHS else round(values.size * (self.progress if self.phase == MATRIX else 1))
        is_shown = np.isfinite(values) & (np.arange(values.size).reshape(values.shape) < filled)
        low, top = np.percentile(values[np.isfinite(values)], [10, 100])
        shades = np.where(is_shown, np.clip((values - low) / max(top - low, 1e-6), 0, 1) * _SHADES, -1).round()
        painter.setFont(text_font(max(1, min(11, round(wide / (2.8 if wide >= 28 else 2.1)), round(high * 0.6)))))
        for shade in np.unique(shades).tolist():
            i, j = np.nonzero((shades == shade) & ~np.isnan(values))
            paper = look.window if shade < 0 else mix(look.base, look.accent, 0.06 + 0.7 * shade / _SHADES)
            fill_rects(painter, paper, _BESIDE + j * wide + 0.4, _ABOVE + i * high + 0.4, wide - 0.8, high - 0.8)
            painter.setPen(QColor(ink_on(paper)))
            for cell in map(Cell, i.tolist(), j.tolist()) if shade >= 0 and wide >= 18 and high >= 12 else ():
                painter.drawText(self.box_of(cell), CENTRE, _signed(values[cell[:2]], int(wide >= 28)))

    def _draw_path(self, painter: QPainter) -> None:
        cells = self.step.cells
        cells = cells[-max(1, round(len(cells) * self.progress)) :] if self.phase == PATH else cells
        for cell in cells:
            outline(painter, self.box_of(cell), theme().text, min(2, self._pitch[0] / 8))
        painter.setPen(pen(theme().candidate, 3, DASHED))
        for start, end in self.step.jumps:
            if start in cells:
                a, b = self.box_of(start), self.box_of(end)
                painter.drawLine(QLineF(a.bottomRight(), b.topLeft()))

    def _draw_children(self, painter: QPainter) -> None:
        step, (rows, columns), look = self.step, self._shape, theme()
        down = [QPointF(_BESIDE - 16, self.box_of(Cell(i, 0)).center().y()) for i in range(rows)]
        across = [QPointF(self.box_of(Cell(0, j)).center().x(), _ABOVE - 16) for j in range(columns)]
        has_path = self.phase > PATH or (self.phase == PATH and self.progress == 1)
        for child, side, centres, pitch, outwards in zip(
            step.children, (LEFT, RIGHT), (down, across), self._pitch, (QPointF(-1, 0), QPointF(0, -1))
        ):
            edges = step.child_edges(side) if has_path else plain_edges(child.graph)
            draw_chain(painter, child.graph, self.case.alphabet, edges, centres, pitch, outwards)
        font = text_font(12, True)
        draw_text(painter, QRectF(0, _ABOVE - 24, _BESIDE - 2, 18), f"{self._names[0]} ↓", look.muted, font, RIGHTWARDS)
        draw_text(painter, QRectF(_BESIDE, _ABOVE - 50, 130, 18), f"{self._names[1]} →", look.muted, font)

    def _draw_parent(self, painter: QPainter, y: float, width: float) -> None:
        graph = self.step.parent.graph
        pitch = min(36.0, (width - 70) / (len(graph) + 2))
        centres = [QPointF(70 + (vertex + 0.5) * pitch, y) for vertex in range(len(graph) + 2)]
        draw_chain(painter, graph, self.case.alphabet, self.step.parent_edges, centres, pitch, QPointF(0, 1))
        draw_text(painter, QRectF(0, y - 9, 64, 18), self._names[2], theme().muted, text_font(12, True), RIGHTWARDS)

    def _draw_panel(self, painter: QPainter, box: QRectF) -> None:
        """The tree so far, what the step shows, and the cell under the cursor."""
        look, tree = theme(), self.case.tree
        height = min(19.0 * len(tree.leaves), 120)
        small = SmallTree(self.case, QRectF(box.left(), box.top(), 190, height), tree.leaves.tolist())
        small.draw(painter, tree.children[self.step.node], lambda node: node <= self.step.node)
        for leaf in tree.leaves.tolist():
            place = QRectF(small.right + 8, small.y[leaf] - 8, box.width() - 198, 16)
            draw_text(painter, place, self.case.names[leaf], look.text, text_font(11 + (height < 120)))
        top = box.top() + height + 10
        if self.explains:
            draw_wrapped(painter, QRectF(box.left(), top, box.width(), 72), self.caption(), look.text)
            top += 72
        if self.phase and self.cursor and self.has(self.cursor):
            self._draw_moves(painter, self.cursor, QRectF(box.left(), top, box.width(), 160))
        elif self.phase:
            hint = "Point at a cell, or use the arrow keys in the picture, to see how its score arises."
            draw_wrapped(painter, QRectF(box.left(), top, box.width(), 40), hint, look.muted, 12)

    def _terms(self, move: Move) -> list[str]:
        assert self.cursor
        arrow = {MATCH: "↘", LEFT_ONLY: "↓", RIGHT_ONLY: "→"}[move.state]
        jumps = self.cursor.i - move.source.i > 1 or self.cursor.j - move.source.j > 1
        after = "" if move.source.state == MATCH or move.reason == "extend" else " (from a gap)"
        what = f"{arrow} {'skip, ' * jumps}{_REASONS[move.reason]}{after}"
        return [what, _signed(move.earlier), _signed(move.edges), _signed(move.cost), _signed(move.total)]

    def _draw_moves(self, painter: QPainter, cell: Cell, box: QRectF) -> None:
        look, moves = theme(), self.step.moves_into(cell.i, cell.j)
        outline(painter, self.box_of(cell).adjusted(-2, -2, 2, 2), look.candidate, 3)
        letters = [
            ["the start", *vertex_letters(child.graph, self.case.alphabet), "the end"][at]
            for child, at in zip(self.step.children, cell)
        ]
        heading = f"Ways into the cell of {letters[0]} and {letters[1]}"
        draw_text(painter, QRectF(box.left(), box.top(), box.width(), 18), heading, look.text, text_font(12, True))
        if not moves:
            why = "None: every path starts here, at 0." if cell[:2] == (0, 0) else "None: its edges have been cut."
            draw_wrapped(painter, box.adjusted(0, 20, 0, 0), why, look.muted, 12)
            return
        lines = [["move", "from", "+ edges", "+ move", "= score"], *map(self._terms, moves[:_MOST_MOVES])]
        wide = text_width("+ edges", text_font(11)) + 5
        for number, line in enumerate(lines):
            y, font = box.top() + 20 + 17 * number, text_font(11, number == 1)
            colour = look.text if number else look.muted
            draw_text(painter, QRectF(box.left(), y, box.width() - 4 * wide, 16), line[0], colour, font, LEFTWARDS)
            for at, term in enumerate(line[1:]):
                draw_text(painter, QRectF(box.right() - (4 - at) * wide, y, wide, 16), term, colour, font, RIGHTWARDS)
        rest = f"{len(moves) - _MOST_MOVES} worse ones are left out. " if len(moves) > _MOST_MOVES else ""
        note = f"{rest}The best (bold) is kept. Scores are logarithms: a weight of 0.9 adds {_signed(np.log(0.9))}."
        draw_wrapped(painter, box.adjusted(0, 24 + 17 * len(lines), 0, 40), note, look.muted, 11)
        outline(painter, self.box_of(moves[0].source).adjusted(-1, -1, 1, 1), look.candidate, 2, DASHED)
