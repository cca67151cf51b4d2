"""The edit mode, outside which nothing moves a residue, and the lock on the reference."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QPainter

from phylograft.engine.core.wording import counted, quoted
from phylograft.engine.project.edits.changing import ReferenceLocked, unlock_reference
from phylograft.engine.project.repeating import UNSAVED, command_line
from phylograft.engine.project.state import Project
from phylograft.gui.dialogs.messages import ask
from phylograft.gui.scene.scene import Scene
from phylograft.gui.theme import theme
from phylograft.gui.views.drawing import pen
from phylograft.gui.views.pane import Pane

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_HOW = "Edit mode. Select cells and drag them, or press Space or Delete for gaps. Drag a query’s name to a branch."


def chosen_queries(scene: Scene, placed: bool = True) -> list[int]:
    """The selected queries, or those of the selected contig; unless PLACED is false, only those with a row."""
    contig = scene.contig_index(scene.selection.contig)
    queries = scene.selection.queries if contig is None else scene.contigs[contig].queries
    return [query for query in queries if not placed or scene.placement_of(query)]


def has_placed_query(scene: Scene) -> bool:
    return bool(scene.selection.contig) or any(map(scene.placement_of, scene.selection.queries))


def rows_in_words(project: Project, queries: list[int] | tuple[int, ...]) -> str:
    return quoted(project.queries[queries[0]].name, 40) if len(queries) == 1 else counted(len(queries), "row")


def project_command(window: "Window", name: str, *words: str) -> str:
    return command_line(name, window.document.path or UNSAVED, *words)


class EditMode(QObject):
    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._window, self.is_on = window, False
        self._announced: tuple[bool, bool] | None = None
        window.add_action(
            "curate.mode",
            "Edit mode",
            lambda: self.turn(not self.is_on),
            menu="Edit",
            group="mode",
            shortcut="E",
            icon="edit",
            toolbar="Edit",
            tip="Move residues, rows and branches by hand. Everything can be undone.",
            checked=lambda: self.is_on,
        )
        window.add_action(
            "curate.unlock",
            "Unlock the reference",
            self._toggle_lock,
            menu="Edit",
            group="mode",
            shortcut="Ctrl+L",
            tip="While it is locked, the reference's rows and tree cannot be changed.",
            checked=lambda: window.project.curation.unlocked,
        )
        window.opened.connect(lambda: self.turn(False))
        window.changed.connect(self._announce)
        window.sheet.alignment.overlays.append(self._draw_frame)

    def turn(self, on: bool) -> None:
        window, self.is_on = self._window, on
        self._announced = None
        self._announce()
        window.sheet.alignment.unsetCursor()
        window.sheet.repaint_all()
        window.inspector.refresh()
        window.refresh()
        if on:
            window.sheet.setFocus()

    def is_allowed(self) -> bool:
        """Offers to turn the mode on, if it is off."""
        text = "This changes the project, which can only be done in edit mode. Every edit can be undone."
        if not self.is_on and ask(self._window, "Turn on edit mode?", text, ["Edit"]) == 0:
            self.turn(True)
        return self.is_on

    def apply(self, title: str, edit: Callable[[Project], Project]) -> bool:
        """One step of undo; False if nothing changed. An edit of the locked reference first asks to unlock it."""
        window = self._window
        if not self.is_allowed():
            return False
        try:
            edited = edit(window.project)
        except ReferenceLocked:
            text = (
                "This would change the reference, which is locked. Once it is unlocked, each change to it goes on "
                "record, and the check before a release reports it."
            )
            if ask(window, "Unlock the reference?", text, ["Unlock and edit"]) is None:
                return False
            self._toggle_lock()
            edited = edit(window.project)
        if edited is window.project:
            window.say("That changes nothing.")
            return False
        window.commit(title, edited)
        window.say(title)
        return True

    def _toggle_lock(self) -> None:
        window, unlock = self._window, not self._window.project.curation.unlocked
        window.commit(f"{'Unlock' if unlock else 'Lock'} the reference", unlock_reference(window.project, unlock))
        window.say(f"The reference is {'unlocked' if unlock else 'locked'}.")

    def _announce(self) -> None:
        banner, unlocked = self._window.banner, self._window.project.curation.unlocked
        if self._announced == (self.is_on, unlocked):
            return
        self._announced = (self.is_on, unlocked)
        if self.is_on:
            lock = ("Lock the reference" if unlocked else "Unlock the reference", self._toggle_lock)
            text = f"{_HOW} The reference is {'unlocked' if unlocked else 'locked'}."
            banner.post("edit", text, [lock, ("Done", lambda: self.turn(False))], "warning" if unlocked else "info")
        else:
            banner.withdraw("edit")

    def _draw_frame(self, painter: QPainter, pane: Pane) -> None:
        if self.is_on and not self._window.sheet.alignment.thorough:
            painter.setPen(pen(theme().warning, 4))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(pane.rect())
