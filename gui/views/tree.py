"""The tree, each leaf level with its row: tags, placed mass, grafted queries and a query's candidate branches."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from phylograft.engine.core.tree import Tree
from phylograft.gui.scene.rows import Kind
from phylograft.gui.scene.strips import look_up
from phylograft.gui.scene.wording import describe_node, describe_row
from phylograft.gui.theme import colour, mix, text_font, theme
from phylograft.gui.views import drawing
from phylograft.gui.views.drawing import SMOOTH, draw_pill, draw_text, fill_polygon, fill_rects, pen, pill_width
from phylograft.gui.views.pane import Hit, Pane

if TYPE_CHECKING:
    from phylograft.gui.views.sheet import Sheet

_LEFT, _RIGHT = 16, 14  # margins
_REACH = 7  # pixels from a branch at which a click still hits it
_ROOMY = 9  # pixels of row height from which there is room for dots and labels
_MASS_CLASSES, _MOST_DISCS = 5, 30


def level_depths(tree: Tree) -> np.ndarray:
    """For a cladogram: every leaf at the right, and each ancestor as far right as its clade allows."""
    height, parent = [0] * len(tree), tree.parent.tolist()
    for node in range(len(tree) - 1):
        height[parent[node]] = max(height[parent[node]], height[node] + 1)
    return height[-1] - np.array(height, float)


class TreePane(Pane):
    has_rows = True

    def __init__(self, sheet: "Sheet") -> None:
        super().__init__(sheet)
        self.hovered: int | None = None
        self.mass: np.ndarray | None = None  # by node index, to be shown instead of the placements' weights
        self._basis: tuple[Tree | None, bool] = (None, True)

    # Geometry. Nodes are indices; each function takes a number or an array.

    def _measure(self) -> None:
        tree, lengths = self.scene.tree, self.scene.branch_lengths
        if self._basis == (tree, lengths):
            return
        self._basis = (tree, lengths)
        self._to_scale = lengths and tree.depth.max() > 0
        self._depth = tree.depth if self._to_scale else level_depths(tree)
        self._height = max(float(self._depth.max()), 1e-12)
        deepest, parent = self._depth.tolist(), tree.parent.tolist()
        for node in range(len(tree) - 1):
            deepest[parent[node]] = max(deepest[parent[node]], deepest[node])
        self._deepest = np.array(deepest)
        self._above = np.append(tree.parent[:-1], tree.root)
        self._first_child = tree.first[np.maximum(np.arange(len(tree)) - 1, 0)] - 1

    @property
    def scale(self) -> float | None:
        """Pixels to a unit of branch length; None for a cladogram."""
        self._measure()
        return self._scale if self._to_scale else None

    @property
    def _scale(self) -> float:
        return max(1, self.width() - _LEFT - _RIGHT) / self._height

    def node_x(self, node):  # type: ignore[no-untyped-def]
        self._measure()
        return _LEFT + self._depth[node] * self._scale

    def node_y(self, node):  # type: ignore[no-untyped-def]
        return self.view.y.pixel(self.scene.rows.y[node])

    def branch_x(self, node):  # type: ignore[no-untyped-def]
        """Where the branch above a node begins; the root has a short stalk."""
        self._measure()
        return self.node_x(self._above[node]) - (_LEFT - 5) * (node == self.scene.tree.root)

    def branch_line(self, node: int) -> QLineF:
        """From the parent's end. A node inside a collapsed clade gives the clade's branch."""
        node = self.scene.rows.stand_in[node]
        return QLineF(self.branch_x(node), self.node_y(node), self.node_x(node), self.node_y(node))

    def visible_nodes(self) -> np.ndarray:
        y = self.node_y(slice(None))
        return np.flatnonzero(self.scene.rows.shown & (y > -_REACH) & (y < self.height() + _REACH))

    def hit(self, point: QPointF) -> Hit:
        row, nodes = self.view.y.index(point.y()), self.visible_nodes()
        node = None
        if len(nodes):
            left, right = self.branch_x(nodes), self.node_x(nodes)
            up = self.node_y(nodes) - point.y()
            to_branch = np.hypot(np.clip(point.x(), left, right) - point.x(), up)
            distance = np.minimum(to_branch + 2, np.hypot(right - point.x(), up) - 1)  # a node beats a branch's end
            if distance.min() <= _REACH:
                node = int(nodes[distance.argmin()])
        return Hit(self, point, row, None, node)

    def describe(self, hit: Hit) -> str:
        if hit.node is not None:
            return describe_node(self.scene, hit.node)
        return "" if hit.row is None else describe_row(self.scene, hit.row)

    # Drawing

    def draw(self, painter: QPainter) -> None:
        self._measure()
        self.shade_selected_rows(painter)
        nodes = self.visible_nodes()
        roomy = self.view.y.size >= _ROOMY
        if roomy:
            self._draw_leaders(painter)
        self._draw_branches(painter, nodes)
        self._draw_grafts(painter)
        self._draw_mass(painter, nodes)
        painter.setRenderHint(SMOOTH)
        self._draw_clades(painter, nodes)
        if roomy:
            self._draw_dots(painter, nodes)
        self._draw_selection(painter, nodes)
        self._draw_tags(painter, nodes)
        self._draw_candidates(painter)

    def _snap(self, pixels: np.ndarray | float) -> np.ndarray:
        return np.rint(pixels * self.view.y.ratio) / self.view.y.ratio

    def _across(self, painter: QPainter, shade: str | QColor, *left_right_y: np.ndarray, width: float = 1) -> None:
        left, right, y = map(self._snap, left_right_y)
        width = max(1, round(width * self.view.y.ratio)) / self.view.y.ratio
        fill_rects(painter, shade, left, y - self._snap(width / 2 - 0.01), right - left + 1, width)

    def _down(self, painter: QPainter, shade: str, x: np.ndarray, top: np.ndarray, bottom: np.ndarray) -> None:
        top, bottom = self._snap(np.maximum(top, -1)), self._snap(np.minimum(bottom, self.height() + 1))
        seen = np.flatnonzero(top < bottom)
        x = self._snap(x)
        if (bottom - top)[
            seen
        ].sum() > self.width() * self.height():  # as in a ladder, where thousands of lines share a few pixels
            seen = seen[np.unique((x[seen] * 4096 + top[seen] // 2) * 4096 + bottom[seen] // 2, return_index=True)[1]]
        width = max(1, round(self.view.y.ratio)) / self.view.y.ratio
        fill_rects(painter, shade, x[seen], top[seen], width, (bottom - top)[seen])

    def _draw_leaders(self, painter: QPainter) -> None:
        rows, visible = self.scene.rows, np.array(self.view.y.visible, int)
        own = visible[rows.of_node[rows.node[visible]] == visible]
        y = self.view.y.pixel(own + 0.5)
        shade = mix(theme().base, theme().border, 0.55)
        self._across(painter, shade, self.node_x(rows.node[own]) + 4, np.full(len(own), self.width()), y)

    def _draw_branches(self, painter: QPainter, nodes: np.ndarray) -> None:
        """A clade thinner than two pixels is one line, out to its farthest leaf."""
        rows, tree, shade = self.scene.rows, self.scene.tree, mix(theme().muted, theme().text, 0.3)
        thick = (rows.bottom - rows.top) * self.view.y.size >= (0 if self.vector else 2)
        nodes = nodes[thick[self._above[nodes]]]
        right = _LEFT + np.where(thick[nodes], self._depth[nodes], self._deepest[nodes]) * self._scale
        left, y = self.branch_x(nodes), self.node_y(nodes)
        if len(nodes) > 3 * self.height() and not self.vector:
            order = np.argsort(y)
            lines = np.flatnonzero(np.diff(np.floor(y[order]), prepend=-99))
            left, right = np.minimum.reduceat(left[order], lines), np.maximum.reduceat(right[order], lines)
            y = y[order][lines]
        self._across(painter, shade, left, right, y)
        forks = np.flatnonzero(thick & rows.shown & ~tree.is_leaf & ~rows.collapsed)
        self._down(painter, shade, self.node_x(forks), self.node_y(self._first_child[forks]), self.node_y(forks - 1))

    def _draw_grafts(self, painter: QPainter) -> None:
        """Added rows hang from the middle of their branch; a query's line is as long as its pendant branch."""
        if not len(self.scene.placed):
            return
        rows, axis, shade = self.scene.rows, self.view.y, mix(theme().base, theme().added, 0.7)
        grafted = np.flatnonzero(rows.shown & ((rows.graft_end - rows.bottom) * axis.size >= 1))
        middle = (self.branch_x(grafted) + self.node_x(grafted)) / 2
        self._down(painter, shade, middle, self.node_y(grafted), axis.pixel(rows.graft_end[grafted] - 0.5))
        visible = np.arange(axis.visible.start, axis.visible.stop, max(1, int(1 / axis.size)))
        added = visible[(rows.kind[visible] >= Kind.GROUP) & (rows.kind[visible] <= Kind.QUERY)]
        left = (self.branch_x(rows.node[added]) + self.node_x(rows.node[added])) / 2
        length, is_query = np.full(len(added), 9.0), rows.kind[added] == Kind.QUERY
        if self._to_scale:
            pendant = np.nan_to_num(self.scene.placed.entries["pendant"][rows.item[added[is_query]]])
            length[is_query] = np.maximum(4, pendant * self._scale)
        right, y = np.minimum(left + length, self.width() - 3), axis.pixel(added + 0.5)
        self._across(painter, shade, left, right, y)
        if axis.size >= _ROOMY:
            painter.setRenderHint(SMOOTH)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(theme().added))
            for row, x, level in zip(added[~is_query].tolist(), right[~is_query].tolist(), y[~is_query].tolist()):
                radius = min(axis.size / 2 - 1.5, 2 + 1.5 * np.log10(max(1, rows.query_count[rows.node[row]])))
                painter.drawEllipse(QPointF(x, level + 0.5), radius, radius)
            painter.setRenderHint(SMOOTH, False)

    def _draw_mass(self, painter: QPainter, nodes: np.ndarray) -> None:
        """The more weight on a branch, the thicker and stronger it is drawn."""
        own = self.mass if self.mass is not None and len(self.mass) == len(self.scene.tree) else self.scene.mass
        if not own.any():
            return
        mass = np.bincount(self.scene.rows.stand_in, own, len(own))
        nodes = nodes[mass[nodes] >= 0.1]
        nodes = nodes[np.argsort(-mass[nodes])[: self.height()]]
        classes = np.ceil(np.sqrt(mass[nodes] / max(mass.max(), 1)) * _MASS_CLASSES)
        widest = min(6, max(2, self.view.y.size / 2))
        for level in sorted(set(classes.tolist())):
            mine, share = nodes[classes == level], level / _MASS_CLASSES
            shade, width = mix(theme().base, theme().added, 0.55 + 0.45 * share), 1 + (widest - 1) * share
            self._across(painter, shade, self.branch_x(mine), self.node_x(mine), self.node_y(mine), width=width)
        if self.view.y.size < _ROOMY:  # a thicker line would be lost among so many
            painter.setRenderHint(SMOOTH)
            painter.setPen(pen(theme().base))
            painter.setBrush(colour(theme().added, 0.7))
            heavy = nodes[:_MOST_DISCS]
            radii = 2 + 10 * np.sqrt(mass[heavy] / max(mass.max(), 10))
            for x, y, radius in zip((self.branch_x(heavy) + self.node_x(heavy)) / 2, self.node_y(heavy), radii):
                painter.drawEllipse(QPointF(x, y), radius, radius)

    def _draw_clades(self, painter: QPainter, nodes: np.ndarray) -> None:
        half = max(1.5, self.view.y.size / 2 - 2)
        for node in nodes[self.scene.rows.collapsed[nodes]][:300].tolist():
            x, y = self.node_x(node), self.node_y(node) + 0.5
            far = max(x + 10, _LEFT + self._deepest[node] * self._scale)
            fill_polygon(painter, theme().faint, (x, y), (far, y - half), (far, y + half))

    def _dot(self, painter: QPainter, node: int, radius: float) -> None:
        centre = QPointF(self._snap(self.node_x(node)) + 0.5, self._snap(self.node_y(node)) + 0.5)
        painter.drawEllipse(centre, radius, radius)

    def _draw_dots(self, painter: QPainter, nodes: np.ndarray) -> None:
        inner = nodes[~self.scene.tree.is_leaf[nodes]]
        x, y = self._snap(self.node_x(inner)) + 0.5, self._snap(self.node_y(inner)) + 0.5
        round_pen = pen(mix(theme().muted, theme().text, 0.3), 4.5)
        round_pen.setCapStyle(Qt.PenCapStyle.RoundCap)
        painter.setPen(round_pen)
        drawing.draw_lines(painter, x, y, x + 0.01, y)

    def _draw_selection(self, painter: QPainter, nodes: np.ndarray) -> None:
        scene = self.scene
        chosen = look_up(scene.tree.index_of, np.array(scene.selection.nodes, np.int64))
        if len(chosen):
            is_chosen = np.zeros(len(scene.tree), bool)
            is_chosen[scene.rows.stand_in[chosen[chosen >= 0]]] = True
            chosen = nodes[is_chosen[nodes]]
            chosen = chosen[:: 1 + len(chosen) // self.height()]
            ends = self.branch_x(chosen), self.node_x(chosen), self.node_y(chosen)
            self._across(painter, theme().accent, *ends, width=3)
            painter.setPen(pen(theme().base, 1.5))
            for node in chosen.tolist() if len(chosen) <= 60 else ():
                self._dot(painter, node, 5)
        if self.hovered is not None and self.hovered < len(scene.tree):
            painter.setPen(pen(theme().accent, 1.5))
            painter.setBrush(colour(theme().accent, 0.2))
            self._dot(painter, self.hovered, 6.5)

    def _draw_tags(self, painter: QPainter, nodes: np.ndarray) -> None:
        scene = self.scene
        seen = np.zeros(len(scene.tree), bool)
        seen[nodes] = True
        ends: dict[int, float] = {}  # where the next label of a node with several tags goes
        for tag in scene.reference.tags:
            tagged = [node for node in map(scene.node_index, tag.nodes) if node is not None and seen[node]]
            for node in tagged[:100]:
                x, y, shade = self.node_x(node) + 0.5, self.node_y(node) + 0.5, scene.tag_colour(tag)
                for reach, fill in ((7, theme().base), (5.5, shade)):
                    fill_polygon(painter, fill, (x - reach, y), (x, y - reach), (x + reach, y), (x, y + reach))
                if self.view.y.size >= _ROOMY or len(tagged) < 5:
                    width, left = pill_width(tag.name), ends.get(node, x + 8)
                    if left + width > self.width() or left < x:
                        left = min(left, x - 2) - width - 2  # and above the branch, whose mass must show
                    box = draw_pill(painter, max(0, left), y if left > x else max(7, y - 10), tag.name, shade)
                    ends[node] = box.right() + 2 if left > x else box.left()

    def _draw_candidates(self, painter: QPainter) -> None:
        placement = self.scene.placement_of(self.scene.selection.query)
        if not placement or len(self.scene.selection.queries) > 1:
            return
        taken: list[QRectF] = []
        found = [(self.scene.node_index(each.node), each.weight) for each in placement.candidates[:12]]
        lines = [(self.branch_line(node), weight) for node, weight in found if node is not None and weight >= 0.005]
        for line, weight in lines:
            round_pen = pen(theme().candidate, 2.5 + 4 * weight)
            round_pen.setCapStyle(Qt.PenCapStyle.RoundCap)
            painter.setPen(round_pen)
            painter.drawLine(line.translated(0.5, 0.5))
        for line, weight in lines[:2] + [each for each in lines[2:] if each[1] >= 0.05]:
            text = f"{weight:.2f}"
            left = min(max(0, line.center().x() - pill_width(text) / 2), self.width() - pill_width(text))
            for y in (line.y1() - 11, line.y1() + 12):
                if y > 6 and not any(QRectF(left, y - 7, pill_width(text), 14).intersects(box) for box in taken):
                    taken.append(draw_pill(painter, left, y, text, theme().candidate))
                    break

    def draw_scale_bar(self, painter: QPainter, y: float) -> None:
        """Into another pane that shares this one's left edge."""
        if scale := self.scale:
            length = drawing.round_step(24 / scale)
            right = _LEFT + length * scale
            fill_rects(painter, theme().muted, np.array([_LEFT, round(right)]), y - 2, 1, 5)
            fill_rects(painter, theme().muted, _LEFT, y, round(right) - _LEFT, 1)
            draw_text(painter, QRectF(right + 6, y - 8, 90, 16), f"{length:g}", theme().muted, text_font(11))
