"""The database's tree, each branch as thick as the weight of the hits on it. It is also the key to their colours."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QToolTip, QWidget

from phylograft.gui.features.search.board import Board
from phylograft.gui.theme import text_font, theme
from phylograft.gui.views.drawing import LEFT, RIGHT, draw_lines, draw_text, fill_rects, pen, text_width
from phylograft.gui.widgets import plain_tip

_SIDE, _TOP = 14, 34  # pixels
_ROW, _NAMED_ROW = 46, 12  # the most room for a leaf, and the least that its name needs


class BranchSums(QWidget):
    def __init__(self, board: Board) -> None:
        super().__init__(accessibleName="Hits on the tree")
        self._board = board
        self.setMouseTracking(True)
        self.setMinimumWidth(200)
        board.changed.connect(self.update)
        board.chosen.connect(self.update)

    def places(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """For each node: where its branch starts, where it ends, and its height. And the room for a leaf."""
        tree = self._board.tree
        pitch = min(_ROW, (self.height() - _TOP - 8) / len(tree.leaves))
        names = max(text_width(tree.names[leaf], text_font(12)) for leaf in tree.leaves) if pitch >= _NAMED_ROW else 0
        room = self.width() - 2 * _SIDE - min(names + 6, self.width() * 0.45)
        x, y = _SIDE + tree.depth * room / (tree.depth.max() or 1), _TOP + (np.cumsum(tree.is_leaf) - 0.5) * pitch
        for node in np.flatnonzero(~tree.is_leaf).tolist():
            y[node] = y[list(tree.children[node])].mean()
        return np.minimum(np.append(x[tree.parent[:-1]], _SIDE), x - 3), x, y.round(), pitch

    def paintEvent(self, event: QPaintEvent) -> None:
        look, board, tree = theme(), self._board, self._board.tree
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(look.base))
            heading = QRectF(_SIDE, 4, self.width() - 2 * _SIDE, 18)
            draw_text(painter, heading, "Summed weight on each branch", look.muted, text_font(11, True), LEFT)
            if not board.queries:
                return
            start, x, y, pitch = self.places()
            if board.branch is not None and tree.has_id(board.branch):
                node = tree.index_of[board.branch]
                fill_rects(painter, look.accent_soft, start[node] - 3, y[node] - 11, x[node] - start[node] + 6, 22)
            painter.setPen(pen(look.faint, 1))
            above = tree.parent[:-1]
            draw_lines(painter, x[above], y[:-1], x[:-1], y[:-1])
            draw_lines(painter, x[above], y[:-1], x[above], y[above])
            for leaf in tree.leaves.tolist() if pitch >= _NAMED_ROW else ():
                box = QRectF(x[leaf] + 6, y[leaf] - 8, self.width() - x[leaf] - 8, 16)
                draw_text(painter, box, tree.names[leaf], look.text, text_font(12), LEFT)
            written: list[QRectF] = []
            for node in [node for node in np.argsort(-board.mass).tolist() if board.mass[node] >= 0.1]:
                mass = board.mass[node]
                thick = round(2 + min(10, max(3, pitch / 3)) * (mass / board.mass.max()) ** 0.5)
                shade = board.colour_of(int(tree.ids[node]))
                fill_rects(painter, shade, start[node], y[node] - thick // 2, x[node] - start[node], thick)
                text = f"{mass:,.0f}" if mass >= 10 else f"{mass:.1f}"
                width = text_width(text, text_font(11)) + 2
                box = QRectF(max(0, x[node] - width - 1), y[node] - thick / 2 - 13, width, 12)
                if mass >= 0.01 * board.mass.max() and not any(box.intersects(other) for other in written):
                    draw_text(painter, box, text, look.muted, text_font(11), RIGHT)
                    written.append(box)

    def _node_at(self, point: QPointF) -> int | None:
        if not self._board.queries:
            return None
        start, x, y, _ = self.places()
        end = np.where(self._board.tree.is_leaf, self.width(), x)
        away = np.maximum(start - point.x(), point.x() - end).clip(0) + abs(y - point.y())
        return int(away.argmin()) if away.min() <= 9 else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        board, node, text = self._board, self._node_at(event.position()), ""
        if node is not None:
            name = board.branch_name(int(board.tree.ids[node]))
            text = f"{name}\nSummed weight {board.mass[node]:,.1f}\nClick to list only the hits placed here."
        QToolTip.showText(event.globalPosition().toPoint(), plain_tip(text), self)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        board, node = self._board, self._node_at(event.position())
        branch = None if node is None else int(board.tree.ids[node])
        board.branch = None if branch == board.branch else branch
        board.filter()
