"""Aligning from scratch in the window: the sequences of a file, or the open project's rows."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QCheckBox, QFormLayout, QLineEdit, QWidget

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import Job
from phylograft.engine.formats.choices import ChoiceNeeded
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.progressive.settings import AlignSettings
from phylograft.engine.project.repeating import command_line
from phylograft.engine.project.state import Project
from phylograft.gui.dialogs.choices import ask_choice
from phylograft.gui.dialogs.files import FileField
from phylograft.gui.dialogs.settings import ask_settings
from phylograft.gui.features.align.progress import ProgressPage
from phylograft.gui.menus.files import announce_notices
from phylograft.gui.widgets import named

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_REALIGNING = (
    "The reference's rows lose their gaps and are aligned afresh, as a new project. "
    "The queries go with it, to be placed again."
)


def install(window: "Window") -> None:
    aligning = _Aligning(window)
    window.add_page("aligning", lambda: ProgressPage(window.jobs.stop))
    about = "Make an alignment and a tree from unaligned DNA or protein"
    details = {"menu": "Analyse", "group": "align", "icon": "align", "edits": True}
    window.add_action(
        "align.files", "Align sequences…", aligning.ask_files, tip=about, start=about, needs_project=False, **details
    )
    window.add_action(
        "align.again",
        "Realign the reference…",
        aligning.ask_again,
        tip="Align the reference's rows from scratch",
        enabled=lambda: window.project.reference.alignment.width,
        **details,
    )


class _Files(QWidget):
    def __init__(self, last: tuple[Path | None, Path | None, str]) -> None:
        super().__init__()
        self.sequences, self.tree = FileField("Sequences"), FileField("Tree", "Optional: without one, a tree is built")
        self.outgroup = named(QLineEdit(last[2], placeholderText="Optional: names, separated by commas"), "Outgroup")
        self.sequences.path, self.tree.path = last[:2]
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        for title, field in (("Sequences", self.sequences), ("Tree", self.tree), ("Outgroup", self.outgroup)):
            form.addRow(title, field)

    def check(self) -> None:
        if not self.sequences.path:
            raise PhylograftError("No sequences are chosen.", remedy="Browse for their file.")
        for path in (self.sequences.path, self.tree.path):
            if path and not path.exists():
                raise PhylograftError("There is no such file.", file=path, remedy="Check its name.")


class _Aligning:
    def __init__(self, window: "Window") -> None:
        self._window, self._settings = window, AlignSettings()
        self._last: tuple[Path | None, Path | None, str] = None, None, ""

    def ask_files(self) -> None:
        files = _Files(self._last)
        if settings := ask_settings(self._window, "Align sequences", self._settings, "Align", extra=files):
            self._settings, self._last = (
                settings,
                (files.sequences.path, files.tree.path, files.outgroup.text().strip()),
            )
            if self._window.may_discard():
                self._align_files(OpenOptions(outgroup=self._last[2]))

    def _align_files(self, options: OpenOptions) -> None:
        (sequences, tree, _), settings = self._last, self._settings
        assert sequences

        def job(stop: Event) -> Job[Project]:
            from phylograft.engine.project.aligning import align_files

            return align_files(sequences, tree, settings, options, stop)

        def failed(error: Exception) -> None:
            if not isinstance(error, ChoiceNeeded):
                raise error
            if offer := ask_choice(self._window, error):
                self._align_files(replace(options, **offer.changes))

        words = ["--sequences", str(sequences), *(["--tree", str(tree)] if tree else [])]
        command = command_line("align", *words, *options.flags(), *settings.flags(), "--out", "out")
        self._run(f"Align {sequences.name}", job, "", command, failed)

    def ask_again(self) -> None:
        window, keep = self._window, QCheckBox("Keep the tree and its tags")
        keep.setChecked(True)
        settings = ask_settings(window, "Realign the reference", self._settings, "Align", _REALIGNING, extra=keep)
        if settings is None:
            return
        self._settings, keeps_tree = settings, keep.isChecked()
        if window.may_discard():
            project = window.project

            def job(stop: Event) -> Job[Project]:
                from phylograft.engine.project.aligning import realign_project

                return realign_project(project, settings, keeps_tree, stop)

            self._run(f"Realign {window.name}", job, f"{window.name} realigned")

    def _run(
        self,
        title: str,
        job: Callable[[Event], Job[Project]],
        name: str,
        command: str = "",
        failed: Callable[[Exception], None] | None = None,
    ) -> None:
        window = self._window

        def show(project: Project) -> None:
            window.open_project(project, name=name, unsaved=True)
            announce_notices(window, project.notices)

        def ended() -> None:
            if window.page_name == "aligning":
                window.show_page("work")

        window.jobs.require_idle()
        page: ProgressPage = window.show_page("aligning")
        page.begin(title)
        window.jobs.start(title, job, show, on_update=page.follow, ended=ended, failed=failed, command=command)
