"""Tree, names, alignment, tracks, graph and overview, locked together row to row and column to column."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QEvent, QPoint, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QScrollBar, QWidget

from phylograft.engine.core.alphabet import IS_GAP
from phylograft.gui.scene.rows import Kind
from phylograft.gui.scene.scene import RowInfo, Scene
from phylograft.gui.scene.selection import Selection
from phylograft.gui.theme import theme
from phylograft.gui.views.alignment import AlignmentPane
from phylograft.gui.views.graph import GraphCaption, GraphPane
from phylograft.gui.views.names import NamesPane
from phylograft.gui.views.overview import GapKey, OverviewPane
from phylograft.gui.views.pane import Hit, Pane, Tool
from phylograft.gui.views.pointing import Pointing
from phylograft.gui.views.tracks import TrackLabels, TracksPane
from phylograft.gui.views.tree import TreePane
from phylograft.gui.views.viewport import COMPACT_CELL, ROOMY_CELL, Axis, Viewport

_BAR = 12  # a scroll bar's thickness
_OVERVIEW = 36
_SMALL_WINDOW = 820  # pixels of height, under which cells are compact
_RULE = 2  # between panes; even, like all sizes here, so that panes begin on whole pixels at 1.5×


class _Grip(QWidget):
    """An invisible handle on the edge between two panes."""

    def __init__(self, sheet: QWidget, cursor: Qt.CursorShape, dragged: Callable[[QPoint], None]) -> None:
        super().__init__(sheet)
        self._dragged = dragged
        self.setCursor(cursor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        event.accept()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._dragged(self.mapToParent(event.position().toPoint()))


class Sheet(QWidget):
    """Needs only a scene. Set `sizes` or `show_*`, then call `arrange`."""

    hovered = Signal(object)  # a Hit
    menu_requested = Signal(object, QPoint)  # a Hit, and where on the screen

    def __init__(self, scene: Scene, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.scene, self.view = scene, Viewport(self)
        self.tools: list[Tool] = []
        self.sizes: dict[str, int] = {}  # "tree", "names" and "graph", where the user has chosen them
        self.show_graph = self.show_overview = self.show_bars = True
        self.is_figure = False  # `sizes` hold, however little room they leave
        self.ratio: float | None = None  # device pixels to a logical one, if not the screen's
        self._pointing = Pointing(self)
        self._top_row: RowInfo | None = None
        self._left_column = 0

        self.tree, self.names, self.alignment = TreePane(self), NamesPane(self), AlignmentPane(self)
        self.tracks, self.graph, self.overview = TracksPane(self), GraphPane(self), OverviewPane(self)
        self._track_labels, self._caption, self._key = TrackLabels(self), GraphCaption(self), GapKey(self)
        self._across, self._down = QScrollBar(Qt.Orientation.Horizontal, self), QScrollBar(self)
        self._across.valueChanged.connect(lambda pixels: self._scroll_to(self.view.x, pixels))
        self._down.valueChanged.connect(lambda pixels: self._scroll_to(self.view.y, pixels))
        sideways, upright = Qt.CursorShape.SplitHCursor, Qt.CursorShape.SplitVCursor
        self._grips = (
            _Grip(self, sideways, lambda point: self._resize("tree", point.x())),
            _Grip(self, sideways, lambda point: self._resize("names", point.x() - self.names.x())),
            _Grip(self, upright, lambda point: self._resize("graph", self.graph.geometry().bottom() - point.y())),
        )
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumSize(420, 200)
        self._natural_names = self.names.natural_width()

        self.view.moved.connect(self._follow_view)
        self.hovered.connect(self._follow_pointer)
        scene.about_to_lay_out.connect(self._note_place)
        scene.laid_out.connect(self._return_to_place)
        scene.project_changed.connect(self._follow_project)
        scene.restyled.connect(self.restyle)
        scene.selection_changed.connect(self.repaint_all)
        scene.reveal_requested.connect(self._reveal)
        self.arrange()

    @property
    def panes(self) -> list[Pane]:
        return [pane for pane in self.findChildren(Pane) if not pane.isHidden()]

    def all_tools(self) -> list[Tool]:
        return [*self.tools, self._pointing]

    def repaint_all(self) -> None:
        self.update()
        for pane in self.panes:
            pane.update()

    def restyle(self) -> None:
        self.overview.forget()
        self.repaint_all()

    def reset(self) -> None:
        """To the top left, with letters; for another document."""
        is_small = self.window().isVisible() and self.window().height() < _SMALL_WINDOW
        for axis, size in zip((self.view.x, self.view.y), COMPACT_CELL if is_small else ROOMY_CELL):
            axis.start, axis.zoom, axis.natural = 0, 1, size
        self.arrange()
        self.view.x.start = self._past_ragged_start()
        self.view.settle()

    def _past_ragged_start(self) -> int:
        """The slot to open at: many real alignments begin with a screenful that few rows reach."""
        letters = self.scene.reference.alignment.letters
        is_held = (~IS_GAP[letters[:: 1 + len(letters) // 50, :5000]]).mean(axis=0) > 0.5
        first = int(is_held.argmax()) if is_held.any() else 0
        return int(self.scene.columns.slot_of_reference[first]) - 4 if first > self.view.x.span / 3 else 0

    def point_out(self, node_id: int) -> None:
        """Scrolls to a node and rings it, leaving the selection as it is."""
        self.scene.reveal(Selection((node_id,)))
        self.tree.hovered = self.scene.node_index(node_id)
        self.tree.update()

    def margins(self) -> tuple[int, int]:
        """The width and the height that everything but the alignment takes."""
        return self.width() - self.alignment.width(), self.height() - self.alignment.height()

    def arrange(self) -> None:
        width, height, bar = self.width(), self.height(), _BAR * self.show_bars
        most = (width, width, height) if self.is_figure else (width * 0.5, width * 0.35, height * 0.5)
        has_columns = len(self.scene.columns) > 0
        usual, share = (min(300, max(150, width * 0.19)), 0.17) if has_columns else (width * 0.45, 0.35)
        tree = _even(min(max(40, self.sizes.get("tree", usual)), most[0]))
        names = _even(min(max(40, self.sizes.get("names", min(self._natural_names, max(150, width * share)))), most[1]))
        graph = _even(min(max(60, self.sizes.get("graph", 68 if height < 620 else 100)), most[2]))
        has_graph, has_overview = (wish and has_columns for wish in (self.show_graph, self.show_overview))
        graph, overview = graph * has_graph, _OVERVIEW * has_overview
        left, top = tree + names + _RULE, self.tracks.natural_height()
        wide = max(1, width - left - bar)
        overview_top = height - overview
        graph_top = _even(overview_top - graph - _RULE * has_overview)
        tall = max(1, graph_top - _RULE * has_graph - bar - top)
        for widget, *box in (
            (self._track_labels, 0, 0, left - _RULE, top),
            (self.tracks, left, 0, wide, top),
            (self.tree, 0, top, tree, tall),
            (self.names, tree, top, names, tall),
            (self.alignment, left, top, wide, tall),
            (self._down, left + wide, top, bar, tall),
            (self._across, left, top + tall, wide, bar),
            (self._caption, 0, graph_top, left - _RULE, graph),
            (self.graph, left, graph_top, wide, graph),
            (self._key, 0, overview_top, left - _RULE, overview),
            (self.overview, left, overview_top, wide, overview),
            (self._grips[0], tree - 2, top, 4, tall),
            (self._grips[1], left - 5, top, 6, tall),
            (self._grips[2], 0, graph_top - 3, width, 6 * has_graph),
        ):
            widget.setGeometry(*box)
            widget.setVisible(box[2] > 0 and box[3] > 0)
        x, y = self.view.x, self.view.y
        for axis in (x, y):
            if axis.zoom <= axis.least_zoom < 1:
                axis.zoom = 0  # what showed everything goes on showing everything
        x.extent, y.extent, x.count, y.count = wide, tall, len(self.scene.columns), len(self.scene.rows)
        x.ratio = y.ratio = self.ratio or self.devicePixelRatioF()
        self.view.settle()
        self.repaint_all()

    def paint_rules(self, painter: QPainter) -> None:
        painter.fillRect(self.rect(), QColor(theme().base))
        painter.fillRect(self.alignment.x() - _RULE, 0, 1, self.height(), QColor(theme().border))
        for pane in (self.graph, self.overview):
            if not pane.isHidden():
                painter.fillRect(0, pane.y() - 1, self.width(), 1, QColor(theme().border))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.paint_rules(painter)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.arrange()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.DevicePixelRatioChange:
            self.arrange()
        elif isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            held = event.modifiers() & (Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier)
            if not held and any(Qt.Key(event.key()) in tool.claimed_keys() for tool in self.tools):
                event.accept()
                return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not any(tool.key(event) for tool in self.all_tools()):
            super().keyPressEvent(event)

    def _resize(self, part: str, size: int) -> None:
        self.sizes[part] = size
        self.arrange()

    def _scroll_to(self, axis: Axis, pixels: int) -> None:
        axis.start = pixels / axis.size
        self.view.settle()

    def _follow_view(self, columns: bool, rows: bool) -> None:
        for bar, axis in ((self._across, self.view.x), (self._down, self.view.y)):
            bar.blockSignals(True)
            bar.setRange(0, max(0, round(axis.count * axis.size) - axis.extent))
            bar.setPageStep(axis.extent)
            bar.setSingleStep(18)
            bar.setValue(round(axis.shift))
            bar.setEnabled(bar.maximum() > 0)
            bar.blockSignals(False)
        for pane in self.panes:
            if (columns and pane.has_columns) or (rows and pane.has_rows) or pane is self.overview:
                pane.update()
        if self._key.is_far == self.alignment.shows_letters:
            self._key.update()

    def _follow_pointer(self, hit: Hit) -> None:
        if hit.node != self.tree.hovered:
            self.tree.hovered = hit.node
            self.tree.update()

    def _follow_project(self) -> None:
        self._natural_names = self.names.natural_width()
        self.arrange()

    def _note_place(self) -> None:
        """So that the view holds still while rows and columns come and go before it."""
        x, y = self.view.x, self.view.y
        self._top_row = self.scene.row_info(int(y.start)) if 0 < y.start < len(self.scene.rows) else None
        self._left_column = int(self.scene.columns.ids[int(x.start)]) if 0 < x.start < len(self.scene.columns) else -1

    def _return_to_place(self) -> None:
        scene, x, y = self.scene, self.view.x, self.view.y
        if self._top_row and (row := self._row_like(self._top_row)) is not None:
            y.start = row + y.start % 1
        if span := scene.columns.span((self._left_column, self._left_column)):
            x.start = span[0] + x.start % 1
        self.overview.forget()
        self.arrange()

    def _row_like(self, info: RowInfo) -> int | None:
        scene, rows = self.scene, self.scene.rows
        if info.query is not None:
            entry = scene.placed.entries_of([info.query])[0]
            if entry >= 0 and rows.of_entry[entry] >= 0:
                return int(rows.of_entry[entry])
        if (node := scene.node_index(info.node)) is None:
            return None
        node = rows.stand_in[node]
        return int(rows.bottom[node] if Kind.GROUP <= info.kind <= Kind.QUERY else rows.y[node])

    def _reveal(self, selection: Selection, centre: bool) -> None:
        scene, span = self.scene, self.scene.columns.span(selection.columns)
        rows = scene.rows_of(Selection(queries=selection.queries[-1:]) if selection.queries else selection)
        node = scene.focus_of(selection)
        if len(rows):
            top = rows[0] if node is None else min(rows[0], scene.rows.y[node])  # the branch too, if there is room
            self.view.y.show((top if rows[0] - top < self.view.y.span - 5 else rows[0]) - 2, rows[0] + 2, centre)
        elif node is not None:
            self.view.y.show(scene.rows.y[node] - 2, scene.rows.y[node] + 2, centre)
        if span is None and len(rows) and Kind.GROUP <= scene.rows.kind[rows[0]] <= Kind.QUERY:
            spans = scene.tally.spans if scene.rows.kind[rows[0]] == Kind.QUERY else scene.contig_spans
            ends = np.array([each[scene.rows.item[rows[0]]] for each in spans])
            span = tuple(scene.columns.slot_of_position[ends].tolist()) if ends[1] >= 0 else None
        if span:
            self.view.x.show(span[0] - 2, span[1] + 3, centre)
        self.view.settle()


def _even(size: float) -> int:
    return int(size) // 2 * 2
