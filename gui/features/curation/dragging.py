"""The mouse in edit mode: it drags blocks of residues along their rows, and queries onto branches."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter

from phylograft.engine.core.wording import counted
from phylograft.engine.project.edits import gaps
from phylograft.engine.project.edits.changing import ReferenceLocked
from phylograft.gui.features.curation import moving
from phylograft.gui.features.curation.mode import EditMode, chosen_queries, rows_in_words
from phylograft.gui.scene.cells import read_block
from phylograft.gui.scene.rows import Kind
from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.selection import Selection
from phylograft.gui.scene.survey import FIRST_LETTER
from phylograft.gui.theme import theme
from phylograft.gui.views.drawing import SMOOTH, pen
from phylograft.gui.views.names import INDENT
from phylograft.gui.views.pane import Hit, Pane, Tool

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_LONGEST_BLOCK = 5000  # columns that a double click looks along, each way


def block_of(scene: Scene) -> gaps.Block:
    assert scene.selection.columns
    return gaps.Block(*scene.selection.columns, tuple(chosen_queries(scene)), scene.selection.nodes)


def where(scene: Scene, block: gaps.Block) -> str:
    """ "'read_7' at column 12", for the history."""
    if len(block.nodes) == 1 and not block.queries:
        rows = scene.branch_name(block.nodes[0])
    elif block.nodes:
        rows = counted(len(block.queries) + len(block.nodes), "row")
    else:
        rows = rows_in_words(scene.project, block.queries)
    slot = (scene.columns.span((block.first_column, block.last_column)) or (0,))[0]
    return f"{rows} at {scene.columns.label(slot)}"


def _shifted(scene: Scene, selection: Selection, steps: int) -> Selection:
    if not (span := scene.columns.span(selection.columns)):
        return selection
    first, last = scene.columns.ids[np.clip(np.array(span) + steps, 0, len(scene.columns) - 1)].tolist()
    return replace(selection, columns=(first, last))


def follow_block(window: "Window", steps: int) -> None:
    scene, view = window.scene, window.sheet.view
    if steps:
        scene.select(_shifted(scene, scene.selection, steps))
        if span := scene.columns.span(scene.selection.columns):
            view.x.show(span[steps > 0], span[steps > 0] + 1)
            view.settle()


@dataclass
class _Slide:
    block: gaps.Block
    shown: np.ndarray
    selection: Selection
    row: int
    column: int  # the identifier of the one that was caught
    steps: int = 0


@dataclass
class _Carry:
    queries: list[int]
    row: int
    point: QPointF | None = None  # in the tree, once the pointer has moved
    node: int | None = None  # an index


class Dragging(Tool):
    """A slide is shown in the scene as it goes, and becomes one step of the document when it is let go."""

    def __init__(self, window: "Window", mode: EditMode) -> None:
        self._window, self._scene, self._sheet, self._mode = window, window.scene, window.sheet, mode
        self._held: _Slide | _Carry | None = None
        window.sheet.tree.overlays.append(self._draw_carry)
        window.changed.connect(self._let_go)

    @property
    def _is_ready(self) -> bool:
        return self._mode.is_on and not self._window.jobs.is_busy

    def _is_on_block(self, hit: Hit) -> bool:
        span = self._scene.columns.span(self._scene.selection.columns)
        if hit.pane is not self._sheet.alignment or hit.row is None or hit.slot is None or not span:
            return False
        return span[0] <= hit.slot <= span[1] and bool(self._scene.selected[hit.row])

    def press(self, hit: Hit, event: QMouseEvent) -> bool:
        scene, sheet = self._scene, self._sheet
        if not self._is_ready or event.button() != Qt.MouseButton.LeftButton or event.modifiers() or hit.row is None:
            return False
        on_name = (hit.pane is sheet.names and hit.point.x() > INDENT) or (hit.pane is sheet.tree and hit.node is None)
        if self._is_on_block(hit):
            ids = scene.columns.ids
            self._held = _Slide(block_of(scene), ids, scene.selection, hit.row, int(ids[hit.slot]))
            hit.pane.setCursor(Qt.CursorShape.ClosedHandCursor)
        elif on_name and Kind.GROUP <= scene.rows.kind[hit.row] <= Kind.QUERY:
            if scene.selected[hit.row] < 2:
                scene.select(scene.selection_of([hit.row]))
            self._held = _Carry(chosen_queries(scene), hit.row)
        return self._held is not None

    def move(self, hit: Hit, event: QMouseEvent) -> bool:
        if isinstance(self._held, _Slide):
            self._slide(self._held, hit)
        elif isinstance(self._held, _Carry):
            self._carry(self._held, hit)
        elif self._mode.is_on and hit.pane is self._sheet.alignment:
            hit.pane.setCursor(Qt.CursorShape.OpenHandCursor if self._is_on_block(hit) else Qt.CursorShape.CrossCursor)
        return self._held is not None

    def _slide(self, held: _Slide, hit: Hit) -> None:
        scene, view = self._scene, self._sheet.view
        slot = view.x.nearest(hit.point.x())
        steps = slot - (scene.columns.span((held.column, held.column)) or (slot,))[0]
        if steps == held.steps:
            return
        held.steps = steps
        try:
            scene.set_project(gaps.slide(self._window.project, held.block, steps, held.shown))
        except ReferenceLocked:
            self._window.say("The reference is locked. Let go to be asked whether to unlock it.")
        scene.select(_shifted(scene, held.selection, steps))
        view.x.show(slot, slot + 1)
        view.settle()

    def _carry(self, held: _Carry, hit: Hit) -> None:
        tree, view = self._sheet.tree, self._sheet.view
        held.point = tree.mapFrom(self._sheet, hit.pane.mapTo(self._sheet, hit.point))
        view.scroll(0, min(0, held.point.y()) + max(0, held.point.y() - tree.height()))
        held.node = tree.hit(held.point).node if tree.rect().contains(held.point.toPoint()) else None
        target = "a branch" if held.node is None else self._scene.node_name(held.node)
        self._window.say(f"Let go on {target} to move {rows_in_words(self._scene.project, held.queries)} there.")
        tree.update()

    def release(self, hit: Hit, event: QMouseEvent) -> bool:
        held, scene = self._held, self._scene
        self._let_go()
        if isinstance(held, _Slide) and held.steps:
            edit = partial(gaps.slide, block=held.block, steps=held.steps, shown=held.shown)
            if self._mode.apply(f"Move residues of {where(scene, held.block)}", edit):
                follow_block(self._window, held.steps)
        elif isinstance(held, _Slide):
            scene.select(replace(scene.selection_of([held.row]), columns=(held.column, held.column)))
        elif isinstance(held, _Carry) and held.node is not None:
            moving.move(self._window, self._mode, held.queries, int(scene.tree.ids[held.node]))
        elif isinstance(held, _Carry) and held.point is None:
            scene.select(scene.selection_of([held.row]))
        elif held:
            self._window.say("Nothing was moved: it was not dropped on a branch.")
        return True

    def _let_go(self) -> None:
        held, self._held = self._held, None
        if isinstance(held, _Slide):
            if self._scene.project is not self._window.project:
                self._scene.set_project(self._window.project)
            self._scene.select(replace(self._scene.selection, columns=held.selection.columns))
            self._sheet.alignment.setCursor(Qt.CursorShape.OpenHandCursor)
        elif held:
            self._sheet.tree.update()

    def double_click(self, hit: Hit, event: QMouseEvent) -> bool:
        scene, pane = self._scene, self._sheet.alignment
        if (
            not self._mode.is_on
            or hit.pane is not pane
            or not pane.shows_letters
            or hit.row is None
            or hit.slot is None
        ):
            return False
        slots = np.arange(max(0, hit.slot - _LONGEST_BLOCK), min(len(scene.columns), hit.slot + _LONGEST_BLOCK))
        is_residue = read_block(scene, np.array([hit.row]), slots).cells[0] >= FIRST_LETTER
        stretch = np.cumsum(np.diff(is_residue, prepend=is_residue[0]))
        first, last = scene.columns.ids[slots[stretch == stretch[hit.slot - slots[0]]][[0, -1]]].tolist()
        scene.select(replace(scene.selection_of([hit.row]), columns=(first, last)))
        return True

    def key(self, event: QKeyEvent) -> bool:
        is_held = self._held is not None
        if event.key() == Qt.Key.Key_Escape:
            self._let_go()
        return is_held

    def claimed_keys(self) -> Collection[Qt.Key]:
        return (Qt.Key.Key_Escape, Qt.Key.Key_Space, Qt.Key.Key_Delete) if self._held else ()

    def _draw_carry(self, painter: QPainter, pane: Pane) -> None:
        held, tree = self._held, self._sheet.tree
        if isinstance(held, _Carry) and held.point is not None:
            painter.setRenderHint(SMOOTH)
            painter.setPen(pen(theme().added, 1.5, Qt.PenStyle.DashLine))
            painter.drawLine(QLineF(QPointF(tree.width(), self._sheet.view.y.pixel(held.row + 0.5)), held.point))
            if held.node is not None:
                painter.setPen(pen(theme().added, 5))
                painter.drawLine(tree.branch_line(held.node))
