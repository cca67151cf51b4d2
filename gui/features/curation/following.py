"""After an edit, weights and contigs follow in the background; what cannot follow by itself is marked stale."""

from collections.abc import Callable
from functools import partial
from threading import Event
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer

from phylograft.engine.project.edits.following import following_job, is_behind, with_followed
from phylograft.engine.project.state import STALE_ALIGNMENTS, STALE_CONTIGS, STALE_WEIGHTS, Project
from phylograft.gui.features.curation.mode import project_command
from phylograft.gui.panels.sections import Section, Text
from phylograft.gui.scene.placed import arrays_of
from phylograft.gui.scene.scene import Scene

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_PAUSE = 500  # ms without an edit
_MOST_UNASKED = 10_000  # rows that are weighed again without the user's asking


def _is_long(project: Project) -> bool:
    return len(project.outcomes if STALE_WEIGHTS in project.stale else project.curation.stale) > _MOST_UNASKED


class Following(QObject):
    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._window, self._stop, self._told = window, Event(), ""
        self._begun_for: Project | None = None
        self._timer = QTimer(self, singleShot=True, interval=_PAUSE)
        self._timer.timeout.connect(self.begin)
        for signal in (window.changed, window.jobs.changed):
            signal.connect(self._look)
        window.opened.connect(self._look_afresh)
        window.closing.connect(self._end)
        window.inspector.add_section(_stale_section, 11)

    def _look_afresh(self) -> None:
        self._told = ""
        self._look()

    def _look(self) -> None:
        project, begun = self._window.project, self._begun_for
        if begun and (begun.extension is not project.extension or self._window.jobs.is_busy):
            self._end()
        if is_behind(project):
            self._timer.start()
        self._announce(project)

    def _end(self) -> None:
        self._timer.stop()
        self._stop.set()
        self._begun_for = None

    def begin(self) -> None:
        window, before = self._window, self._window.project
        weights = not _is_long(before)
        if self._begun_for or window.jobs.is_busy or not is_behind(before):
            return
        if not weights and STALE_CONTIGS not in before.stale:
            return
        self._begun_for, self._stop = before, Event()
        job = following_job(before, weights, self._stop)

        def work() -> Project | None:
            after = next((update.result for update in job if update.result), None)
            if after:
                arrays_of(after)
            return after

        window.background.submit("following", work, partial(self._take, before))

    def _take(self, before: Project, after: Project | None) -> None:
        window = self._window
        if self._begun_for is not before:
            return
        self._begun_for = None
        if after and window.scene.project is window.project:  # otherwise a block is being dragged
            window.document.amend(with_followed(window.project, before, after))
        self._look()

    def _announce(self, project: Project) -> None:
        window, text = self._window, ""
        buttons: list[tuple[str, Callable[[], object]]] = []
        if STALE_ALIGNMENTS in project.stale:
            text = f"The added rows are stale: {project.stale[STALE_ALIGNMENTS]} since they were aligned."
            buttons.append(("Run again", partial(window.act, "extend.run")))
        if _is_long(project):
            text = f"{text} The weights are stale, and too many to follow by themselves.".strip()
            buttons.append(("Update the weights", self._update))
        if text != self._told:
            self._told = text
            window.banner.withdraw("stale")
            if text:
                window.banner.post("stale", text, buttons, "warning")

    def _update(self) -> None:
        window, before = self._window, self._window.project
        window.jobs.start(
            "Update the weights",
            partial(following_job, before, True),
            lambda after: window.document.amend(with_followed(window.project, before, after)),
            command=project_command(window, "edit"),
        )


def _stale_section(scene: Scene) -> Section | None:
    project, selection = scene.project, scene.selection
    if selection.contig and (why := project.stale.get(STALE_CONTIGS)):
        return Section("", [Text(f"Stale: {why}. It is being drawn up again.", "warning")])
    if len(selection.queries) == 1 and scene.placement_of(selection.query):
        if why := project.curation.stale.get(selection.queries[0]) or project.stale.get(STALE_WEIGHTS):
            return Section("", [Text(f"Its weights are stale: {why}.", "warning")])
        if why := project.stale.get(STALE_ALIGNMENTS):
            return Section("", [Text(f"Its alignment is stale: {why}.", "warning")])
    return None
