"""What has happened: the repairs made to the input, and the jobs with the command lines that repeat them."""

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication, QScrollArea, QWidget

from phylograft.engine.core.errors import Notice
from phylograft.engine.project.state import Project
from phylograft.gui.jobs import FAILED, RUNNING
from phylograft.gui.panels.status import progress_text
from phylograft.gui.panels.table import Column, Table
from phylograft.gui.theme import theme
from phylograft.gui.widgets import breakable, button, column, label, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_MOST_NOTICES = 200


def notices_of(project: Project) -> tuple[Notice, ...]:
    return tuple(dict.fromkeys(project.notices + (project.extension.notices if project.extension else ())))


class NoticesPanel(QScrollArea):
    def __init__(self, window: "Window") -> None:
        super().__init__(widgetResizable=True)
        self._window = window
        self._shown: tuple[Notice, ...] | None = None
        window.scene.project_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        notices = notices_of(self._window.project)
        if notices == self._shown:
            return
        self._shown, lines, last = notices, column(margin=12, spacing=5), None
        for notice in notices[:_MOST_NOTICES]:
            if notice.file != last:
                last = notice.file
                lines.addWidget(label(Path(notice.file).name or "The run", "key"))
            text = label(breakable(notice.text), wrap=True)
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            text.setIndent(14)
            lines.addWidget(text)
        if len(notices) > _MOST_NOTICES:
            lines.addWidget(label(f"And {len(notices) - _MOST_NOTICES:,} more, which the project file holds.", "muted"))
        if not notices:
            lines.addWidget(label("Nothing had to be repaired or assumed. Whatever is will be listed here.", "muted"))
        elif self._window.filing.input_paths("reference", "tree"):
            reopen = button("Open again with another root, outgroup or alphabet…", self._reopen, "link")
            lines.addLayout(row(reopen, None))
        lines.addStretch(1)
        page = QWidget()
        page.setLayout(lines)
        self.setWidget(page)

    def _reopen(self) -> None:
        QTimer.singleShot(0, self, lambda: self._window.act("file.reopen"))  # the link itself may be replaced


class JobsPanel(Table):
    def __init__(self, window: "Window") -> None:
        self._window, runs = window, window.jobs.runs

        def state(at: int) -> str:
            return progress_text(runs[at]) if runs[at].state == RUNNING else runs[at].state

        columns = [
            Column("Job", lambda at: runs[at].title, width=230),
            Column("State", state, width=210, colour=lambda at: theme().danger * (runs[at].state == FAILED)),
            Column("Time", lambda at: f"{runs[at].seconds:,.1f} s", numeric=True, width=70),
            Column("The same on the command line", lambda at: runs[at].problem or runs[at].command),
        ]
        super().__init__(columns, "Each job is listed here, with the command line that repeats it.")
        self.tools = QWidget()
        self._copy_button = button("Copy the command line", self._copy, "link")
        self.tools.setLayout(row(self._copy_button))
        self.picked.connect(self._refresh)
        self.activated.connect(self._copy)
        window.jobs.changed.connect(self._refresh)
        window.jobs.progressed.connect(self.view.viewport().update)
        self._refresh()

    def command(self) -> str:
        """Of the selected job, or else of the latest that has one."""
        runs = self._window.jobs.runs
        chosen = [runs[at] for at in self.selected] or runs
        return next((run.command for run in reversed(chosen) if run.command), "")

    def _refresh(self) -> None:
        if len(self.items) != len(self._window.jobs.runs):
            self.show_items(range(len(self._window.jobs.runs))[::-1])
        self.view.viewport().update()
        self._copy_button.setVisible(bool(self.command()))

    def _copy(self) -> None:
        if self.command():
            QApplication.clipboard().setText(self.command())
            self._window.say(f"Copied: {self.command()}")
