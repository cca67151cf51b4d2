"""Asks for the settings, runs the reconstruction while the tree fills in, and writes its files."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor, QPainter

from phylograft.engine.core.jobs import Update
from phylograft.engine.history.result import History
from phylograft.engine.history.settings import HistorySettings
from phylograft.engine.project.histories import (
    KIND,
    has_work_on_columns,
    history_command,
    history_job,
    history_of,
    with_history,
)
from phylograft.gui.dialogs.files import ask_folder
from phylograft.gui.dialogs.messages import ask
from phylograft.gui.dialogs.settings import ask_settings
from phylograft.gui.jobs import one_step
from phylograft.gui.theme import colour, theme
from phylograft.gui.views.drawing import SMOOTH, pen
from phylograft.gui.views.tree import TreePane

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_TITLE = "Reconstruct history"
_INTRO = (
    "Works out every ancestor, and each insertion and deletion on its branch, by weighing many possible histories. "
    "The reference is the guide: with Relax above 0 its gaps may move, and with 0 it stays as it is."
)


def install(window: "Window") -> None:
    runner = _Runner(window)
    window.add_action(
        "history.run",
        f"{_TITLE}…",
        runner.ask,
        menu="Analyse",
        shortcut="Ctrl+Shift+H",
        icon="history",
        tip="Work out the ancestors, and which gaps are insertions and which deletions",
        enabled=lambda: window.project.reference.alignment.width > 0,
        edits=True,
    )
    window.add_action(
        "history.export",
        "Ancestors, events and rates…",
        partial(_export, window),
        menu="File/Export",
        tip="Write the history's files into a folder",
        enabled=lambda: history_of(window.project) is not None,
    )
    window.scene.project_changed.connect(runner.follow_staleness)
    window.sheet.tree.overlays.append(runner.draw_progress)
    window.add_legend("History", "Reconstructed", "While it runs: the ancestors that are done.", _draw_key)


class _Runner:
    def __init__(self, window: "Window") -> None:
        self._window = window
        self._settings = HistorySettings()
        self._done: np.ndarray | None = None  # by node, while the job runs

    def ask(self) -> None:
        window, project = self._window, self._window.project
        offered = project.analyses[KIND].settings if isinstance(project.analyses.get(KIND), History) else self._settings
        settings = ask_settings(
            window, _TITLE, replace(offered, relax=0) if has_work_on_columns(project) else offered, intro=_INTRO
        )
        if settings is None:
            return
        if settings.relax and has_work_on_columns(project):
            text = (
                "Moving the reference's gaps changes its columns, so the queries will have to be placed again, and "
                "decisions, notes and masks will go. Undo brings them back."
            )
            answer = ask(window, "Realign the reference?", text, ["Keep the alignment", "Realign"])
            if answer is None:
                return
            settings = settings if answer else replace(settings, relax=0)
        elif not has_work_on_columns(project):
            self._settings = settings
        self._done = np.zeros(len(project.reference.tree), bool)
        window.jobs.start(
            _TITLE,
            lambda stop: history_job(project, settings, stop),
            self._take,
            on_update=self._follow,
            ended=self._end,
            command=history_command(project, settings, window.document.path),
        )
        window.sheet.tree.update()

    def _follow(self, update: Update[Any]) -> None:
        if self._done is not None and update.batch:
            if update.batch.node is None:
                self._done[:] = False
            else:
                self._done[update.batch.node] = True
            self._window.sheet.tree.update()

    def _end(self) -> None:
        self._done = None
        self._window.sheet.tree.update()

    def _take(self, history: History) -> None:
        window = self._window
        window.commit(_TITLE, with_history(window.project, history))
        window.panels.open("events")
        window.say(f"Found {len(history.events):,} insertions and deletions. Click a gap to see why it is there.")
        if history.notices:
            window.banner.post("history.notices", " ".join(notice.text for notice in history.notices))

    def follow_staleness(self) -> None:
        window = self._window
        if not history_of(window.project):
            window.banner.withdraw("history.notices")
        if KIND in window.project.stale:
            text = f"The history is hidden, as {window.project.stale[KIND]}."
            window.banner.post("history", text, [("Reconstruct again…", partial(window.act, "history.run"))], "warning")
        else:
            window.banner.withdraw("history")

    def draw_progress(self, painter: QPainter, pane: TreePane) -> None:
        tree, done = pane.scene.tree, self._done
        if done is None or len(done) != len(tree):
            return
        painter.fillRect(pane.rect(), colour(theme().base, 0.7))
        painter.setRenderHint(SMOOTH)
        painter.setBrush(QColor(theme().good))
        painter.setPen(pen(theme().good, 2))
        for node in np.flatnonzero(done & pane.scene.rows.shown).tolist():
            fork = QPointF(pane.node_x(node), pane.node_y(node))
            for child in () if pane.scene.rows.collapsed[node] else tree.children[node]:
                line = pane.branch_line(child)
                painter.drawPolyline([fork, line.p1(), line.p2()])
            painter.drawEllipse(fork, 2.5, 2.5)


def _draw_key(painter: QPainter, box: Any) -> None:
    painter.setPen(pen(theme().good, 2))
    painter.drawLine(QPointF(box.left(), box.center().y()), QPointF(box.right(), box.center().y()))


def _export(window: "Window") -> None:
    from phylograft.engine.project.history_files import HISTORY_WRITERS
    from phylograft.engine.project.outputs import PROJECT_FILE, write_files
    from phylograft.gui.menus.exporting import refuse_inputs

    project = window.project
    if not (folder := ask_folder(window, "Folder for the history's files")):
        return
    writers = {name: write for name, write in HISTORY_WRITERS.items() if name != PROJECT_FILE}
    refuse_inputs(window, [folder / name for name in writers])
    taken = [name for name in writers if (folder / name).exists()]
    if taken and ask(window, "Replace the files?", f"{folder} has {', '.join(taken)} already.", ["Replace"]) is None:
        return
    job = one_step("Writing the history", lambda: write_files(project, folder, writers))
    window.jobs.start("Export history", job, lambda _: window.say(f"Wrote the history to {folder}"), exclusive=False)
