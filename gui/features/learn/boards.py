"""Boards that answer to the pointer and the keys: a family whose tree can be changed, and a walk through steps."""

from collections.abc import Collection
from dataclasses import replace

from PySide6.QtCore import QPointF, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QWidget

from phylograft.engine.teaching.calling import Call
from phylograft.engine.teaching.case import Case
from phylograft.engine.teaching.stepping import Cell
from phylograft.gui.features.learn.bench import Bench
from phylograft.gui.features.learn.board import Board, Picture
from phylograft.gui.features.learn.family_picture import FamilyPicture, Panels, in_order
from phylograft.gui.features.learn.step_picture import MATRIX, PARENT, PATH, StepPicture
from phylograft.gui.widgets import button, column, label, row

Key = Qt.Key
_PHASES = PARENT + 1
_TICK, _TICKS_TO_DRAW, _TICKS_A_FRAME = 50, 24, 56  # milliseconds, and then counts


class FamilyBoard(Board):
    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self.bench = bench
        self.tools: Collection[str] = ()
        self.follows_pick = False  # the graph under the alignment is that of the picked node
        self._drag: tuple[float, float, float] | None = None  # where it began, the length then, and the tree's pace
        bench.picked_changed.connect(lambda: self.show_picture(self.picture, self.message))

    @property
    def _parts(self) -> list[FamilyPicture]:
        if isinstance(self.picture, Panels):
            return self.picture.parts
        return [self.picture] if isinstance(self.picture, FamilyPicture) else []

    def show_picture(self, picture: Picture | None, *message: str) -> None:
        self.picture, picked = picture, self.bench.picked
        for part in self._parts:
            part.picked, part.pace = (picked, self.bench.swapping), self._drag[2] if self._drag else None
            tree = part.call.case.tree
            if self.follows_pick and part.graph_of is not None:
                part.graph_of = (
                    picked if picked is not None and picked < len(tree) and not tree.is_leaf[picked] else tree.root
                )
        super().show_picture(picture, *message)

    def _hit(self, point: QPointF) -> tuple[int, float] | None:
        for part in self._parts:
            is_current = part.call.case.names == self.bench.case.names
            if part.tree and is_current and (node := part.tree.node_at(point, part.names_width)) is not None:
                return node, part.tree.pace
        return None

    def mousePressEvent(self, event: QMouseEvent) -> None:
        point, was_swapping = self.in_picture(event.position()), self.bench.swapping is not None
        hit = self._hit(point)
        self.bench.pick(hit[0] if hit else None)
        if hit and "lengths" in self.tools and hit[0] != self.bench.case.tree.root and not was_swapping:
            self._drag, self.held_scale = (point.x(), float(self.bench.case.tree.length[hit[0]]), hit[1]), self.scale

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = self.in_picture(event.position())
        if self._drag:
            start, length, pace = self._drag
            self.bench.at_branch(
                lambda case, node: case.with_length(node, length + (point.x() - start) / pace), "length"
            )
        elif self._hit(point):
            self.setCursor(
                Qt.CursorShape.SizeHorCursor if "lengths" in self.tools else Qt.CursorShape.PointingHandCursor
            )
        else:
            self.unsetCursor()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._drag = self.held_scale = None
        self.show_picture(self.picture, self.message)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        bench, key = self.bench, event.key()
        if key in (Key.Key_Up, Key.Key_Down):
            nodes = in_order(bench.case.tree)[:: 1 if key == Key.Key_Down else -1]
            bench.pick(nodes[(nodes.index(bench.picked) + 1) % len(nodes) if bench.picked in nodes else 0], False)
        elif key in (Key.Key_Left, Key.Key_Right) and "lengths" in self.tools:
            step = 0.03 if key == Key.Key_Right else -0.03
            bench.at_branch(lambda case, node: case.with_length(node, case.tree.length[node] + step), "length")
        elif key == Key.Key_S and "tree" in self.tools:
            bench.swap()
        elif key == Key.Key_R and "tree" in self.tools:
            bench.at_branch(Case.rooted_above)
        elif key == Key.Key_O and "outgroup" in self.tools:
            bench.edit(Case.with_outgroup)
        elif key in (Key.Key_Delete, Key.Key_Backspace) and "outgroup" in self.tools:
            bench.at_branch(Case.without)
        else:
            super().keyPressEvent(event)


class MatrixBoard(Board):
    def point_at(self, cell: Cell | None) -> None:
        if isinstance(self.picture, StepPicture) and cell and cell != self.picture.cursor:
            self.picture.cursor = cell
            self.show_picture(self.picture)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if isinstance(self.picture, StepPicture):
            self.point_at(self.picture.cell_at(self.in_picture(event.position())))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        steps = {Key.Key_Up: (-1, 0), Key.Key_Down: (1, 0), Key.Key_Left: (0, -1), Key.Key_Right: (0, 1)}
        if not isinstance(picture := self.picture, StepPicture) or event.key() not in steps:
            super().keyPressEvent(event)
            return
        (down, across), at = steps[Key(event.key())], picture.cursor or Cell(0, 0)
        # Only a diagonal step joins the last cell to the rest.
        cells = Cell(at.i + down, at.j + across), Cell(at.i + down + across, at.j + down + across)
        self.point_at(next(filter(picture.has, cells), at) if picture.cursor else Cell(1, 1))


class Walker(QWidget):
    """Each ancestor has a frame for each phase; the last frame is the finished alignment."""

    def __init__(self) -> None:
        super().__init__()
        self.board, self.frame, self.explains = MatrixBoard(), 0, True
        self.call: Call | None = None
        self._ticks = 0
        self._timer = QTimer(self, interval=_TICK)
        self._timer.timeout.connect(self._tick)
        self.back, self.forward = (
            button("◂ Step back", lambda: self.move_by(-1)),
            button("Step ▸", lambda: self.move_by(1)),
        )
        self.play_button, self.counter = button("Play", self.play_or_pause), label("", "muted")
        controls = row(
            button("Start", lambda: self.go_to(0)),
            self.back,
            self.play_button,
            self.forward,
            self.counter,
            None,
            margin=8,
        )
        self.setLayout(column(self.board, controls, spacing=0))
        self.setFocusProxy(self.board)

    @property
    def last_frame(self) -> int:
        return _PHASES * len(self.call.steps) if self.call else 0

    def show_call(self, call: Call, node: int | None = None, phase: int = 0) -> None:
        """At NODE, or else as near as can be to where it was."""
        self.call = call
        self.go_to(self.frame if node is None else _PHASES * [step.node for step in call.steps].index(node) + phase)

    def move_by(self, frames: int) -> None:
        self.go_to(self.frame + frames)

    def go_to(self, frame: int) -> None:
        self._timer.stop()
        self._show(frame, 1.0)

    def play_or_pause(self) -> None:
        if self._timer.isActive():
            self.go_to(self.frame)
        else:
            self._ticks = 0
            self._timer.start()
            self._show((self.frame + 1) % max(self.last_frame, 1) if self.frame != self.last_frame else 0, 0.0)

    def _tick(self) -> None:
        self._ticks = (self._ticks + 1) % _TICKS_A_FRAME
        if not self.isVisible() or (not self._ticks and self.frame + 1 >= self.last_frame):
            self.go_to(self.frame + self.isVisible())
        elif not self._ticks or (self._ticks <= _TICKS_TO_DRAW and self.frame % _PHASES in (MATRIX, PATH)):
            self._show(self.frame + (not self._ticks), self._ticks / _TICKS_TO_DRAW)

    def _show(self, frame: int, progress: float) -> None:
        if not self.call:
            return
        self.frame = min(max(frame, 0), self.last_frame)
        before = self.board.picture
        if self.frame == self.last_frame:
            self.board.show_picture(FamilyPicture(self.call, "The finished alignment, and its calls", ancestors=True))
        else:
            step = self.call.steps[self.frame // _PHASES]
            picture = StepPicture(self.call.case, step, self.frame % _PHASES, progress, explains=self.explains)
            is_same = isinstance(before, StepPicture) and before.step is step
            self.board.show_picture(replace(picture, cursor=before.cursor) if is_same else picture)  # type: ignore[union-attr]
        self.counter.setText(f"Step {self.frame + 1} of {self.last_frame + 1}")
        self.play_button.setText("Pause" if self._timer.isActive() else "Play")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        moves = {Key.Key_Period: 1, Key.Key_Comma: -1, Key.Key_Home: -self.frame, Key.Key_End: self.last_frame}
        if event.key() == Key.Key_Space:
            self.play_or_pause()
        elif event.key() in moves:
            self.move_by(moves[Key(event.key())])
        else:
            super().keyPressEvent(event)
