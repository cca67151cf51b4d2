"""A case that is being worked on, and the worker that keeps its results up with the changes."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, Signal

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.teaching.case import Case
from phylograft.gui.background import Background, attempt

_UNDO_STEPS = 200


class Bench(QObject):
    edited = Signal()
    picked_changed = Signal()
    complained = Signal(str)  # "" withdraws the complaint

    def __init__(self, case: Case, parent: QObject) -> None:
        super().__init__(parent)
        self.case = case
        self.picked: int | None = None
        self.swapping: int | None = None  # a node that waits for its partner
        self._earlier: list[Case] = []
        self._gesture = ""

    def start(self, case: Case) -> None:
        self._earlier, self._gesture = [], ""
        self._take(case)

    def edit(self, change: Callable[[Case], Case], gesture: str = "") -> None:
        """Changes in a row with the same GESTURE, such as a drag, are undone together."""
        try:
            changed = change(self.case)
        except PhylograftError as error:
            self.complained.emit(str(error))
            return
        if not gesture or gesture != self._gesture:
            self._earlier = [*self._earlier[-_UNDO_STEPS:], self.case]
        self._gesture = gesture
        self._take(changed)

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    def undo(self) -> None:
        if self._earlier:
            self._gesture = ""
            self._take(self._earlier.pop())

    def _take(self, case: Case) -> None:
        if case.names != self.case.names or (case.tree.parent != self.case.tree.parent).any():
            self.picked = self.swapping = None
        self.case = case
        self.complained.emit("")
        self.edited.emit()

    def pick(self, node: int | None, finishes_swap: bool = True) -> None:
        first, self.picked = self.swapping, node
        if first is not None and finishes_swap:
            self.swapping = None
            self.complained.emit("")
            if node is not None and node != first:
                self.edit(lambda case: case.swapped(first, node))
        self.picked_changed.emit()

    def at_branch(self, change: Callable[[Case, int], Case], gesture: str = "") -> None:
        if (node := self._branch()) is not None:
            self.edit(lambda case: change(case, node), gesture and f"{gesture} {node}")

    def swap(self) -> None:
        """The first call marks the picked node; the second, or a click, swaps it with the one that is picked then."""
        if self.swapping is not None:
            self.pick(self.picked)
        elif (node := self._branch()) is not None:
            self.swapping = node
            self.picked_changed.emit()

    def _branch(self) -> int | None:
        if self.picked in (None, self.case.tree.root):
            self.complained.emit("Pick a branch first: click it in the tree, or choose it from the list.")
            return None
        return self.picked


class Follower:
    """Runs the newest request off the GUI thread. Unlike `Background`, it shows every result, so a drag is followed."""

    def __init__(self, background: Background, key: str, failed: Callable[[str], object]) -> None:
        self._background, self._key, self._failed = background, key, failed
        self._waiting: tuple[Callable[[], Any], Callable[[Any], object]] | None = None

    def request(self, work: Callable[[], Any], then: Callable[[Any], object]) -> None:
        self._waiting = work, then
        if not self._background.is_busy(self._key):
            self._start()

    def _start(self) -> None:
        if self._waiting is None:
            return
        (work, then), self._waiting = self._waiting, None

        def arrive(result: Any) -> None:
            self._start()
            if isinstance(result, PhylograftError):
                self._failed(str(result))
            elif isinstance(result, Exception):
                raise result
            else:
                then(result)

        self._background.submit(self._key, lambda: attempt(work), arrive)
