"""What the window shows while it aligns: the guide tree, filling in from the leaves to the root."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from phylograft.engine.core.jobs import Update
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import counted
from phylograft.gui.theme import text_font, theme
from phylograft.gui.views.drawing import draw_lines, draw_text, pen
from phylograft.gui.widgets import button, column, label, row

_MARGIN, _NAMES, _TALLEST_ROW = 20, 240, 26


class GrowingTree(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.tree: Tree | None = None
        self.done = np.zeros(0, bool)  # by node
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_tree(self, tree: Tree) -> None:
        self.tree, self.done = tree, np.zeros(len(tree), bool)
        self._rows = np.cumsum(tree.is_leaf) - 0.5
        for node, children in enumerate(tree.children):
            if children:
                self._rows[node] = (self._rows[children[0]] + self._rows[children[1]]) / 2

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme().base))
            if self.tree:
                self._draw(painter, self.tree)

    def _draw(self, painter: QPainter, tree: Tree) -> None:
        look, pitch = theme(), min(_TALLEST_ROW, (self.height() - 2 * _MARGIN) / len(tree.leaves))
        x = _MARGIN + tree.depth / (tree.depth.max() or 1) * (self.width() - 2 * _MARGIN - _NAMES)
        y, parent = _MARGIN + self._rows * pitch, tree.parent[:-1]
        for is_done, line in ((False, pen(look.faint)), (True, pen(look.good, 2 if pitch > 3 else 1))):
            nodes = np.flatnonzero(self.done[parent] == is_done)
            painter.setPen(line)
            draw_lines(painter, x[parent[nodes]], y[nodes], x[nodes], y[nodes])
            draw_lines(painter, x[parent[nodes]], y[nodes], x[parent[nodes]], y[parent[nodes]])
        for leaf in tree.leaves.tolist() if pitch >= 9 else ():
            colour = look.text if self.done[tree.parent[leaf]] else look.muted
            box = QRectF(x[leaf] + 6, y[leaf] - pitch / 2, _NAMES, pitch)
            draw_text(painter, box, tree.labels[leaf], colour, text_font(min(13, int(pitch))))


class ProgressPage(QWidget):
    def __init__(self, stop: Callable[[], object]) -> None:
        super().__init__()
        self.title, self.stage, self.growing = label("", "title"), label("", "muted"), GrowingTree()
        heading = row(column(self.title, self.stage, spacing=2), None, button("Stop", stop), margin=14)
        self.setLayout(column(heading, self.growing, spacing=0))

    def begin(self, title: str) -> None:
        self.title.setText(title)
        self.stage.setText("Starting")
        self.growing.tree = None

    def follow(self, update: Update[Any]) -> None:
        """Of a job whose batches are `AlignBatch`es."""
        text, batch = update.stage, update.batch
        if batch and batch.node is None:
            self.growing.show_tree(batch.tree)
        elif batch:
            self.growing.done[batch.node] = True
            size = (
                f"{counted(int(batch.tree.leaf_count[batch.node]), 'sequence')} in {counted(batch.columns, 'column')}"
            )
            text += f": {update.done:,} of {update.total:,} ancestors. The latest holds {size}."
        self.stage.setText(text)
        self.growing.update()
