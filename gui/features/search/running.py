"""Asks what to search, and runs the search with its page filling."""

from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any, NamedTuple

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QCheckBox, QFormLayout, QWidget

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import Job, Update
from phylograft.engine.core.wording import listed
from phylograft.engine.formats.choices import ChoiceNeeded
from phylograft.engine.formats.options import OpenOptions
from phylograft.engine.project.repeating import command_line
from phylograft.engine.search.hits import Hit
from phylograft.engine.search.settings import SearchSettings
from phylograft.gui.dialogs.choices import ask_choice
from phylograft.gui.dialogs.files import FileField, ask_folder
from phylograft.gui.dialogs.messages import ask
from phylograft.gui.dialogs.settings import ask_settings
from phylograft.gui.features.search.board import Board
from phylograft.gui.jobs import one_step
from phylograft.gui.menus.exporting import refuse_inputs
from phylograft.gui.menus.files import announce_notices

if TYPE_CHECKING:
    from phylograft.engine.project.searching import SearchRun
    from phylograft.gui.window import Window

_INTRO = "Finds every local match of DNA or protein queries in a genome alignment, and places each on its tree."


class Files(NamedTuple):
    database: Path | None = None
    tree: Path | None = None
    queries: Path | None = None
    prune: bool = False


class _Fields(QWidget):
    def __init__(self, last: Files) -> None:
        super().__init__()
        self.database = FileField("Database", "MAF blocks, or any alignment of DNA")
        self.tree = FileField("Tree", "Of its species; without one, a tree is built")
        self.queries = FileField("Queries", "Reads, contigs, chromosomes or proteins")
        self.prune = QCheckBox("Leave out species that the tree lacks")
        self.prune.setChecked(last.prune)
        self.database.path, self.tree.path, self.queries.path = last[:3]
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        for title, field in (
            ("Database", self.database),
            ("Tree", self.tree),
            ("", self.prune),
            ("Queries", self.queries),
        ):
            form.addRow(title, field)

    def check(self) -> None:
        for name, field in (("database", self.database), ("tree", self.tree), ("queries", self.queries)):
            if field.path is None and field is not self.tree:
                raise PhylograftError(f"No file is chosen as the {name}.", remedy="Browse for it.")
            if field.path and not field.path.exists():
                raise PhylograftError("There is no such file.", file=field.path, remedy="Check its name.")


class Runner:
    def __init__(self, window: "Window", board: Board) -> None:
        self._window, self._board = window, board
        self._files, self._settings = Files(), SearchSettings()
        self.last: SearchRun | None = None  # while its project is open; only it has what hits.maf needs
        self.is_live = False
        self._news: list[Hit] = []
        self._timer = QTimer(window, singleShot=True, interval=150)
        self._timer.timeout.connect(self._show_news)

    def ask(self) -> None:
        window, files, settings = self._window, self._files, self._settings
        if files.database is None and (saved := window.project.analyses.get("search")):
            given = {one.role: Path(one.path) for one in window.project.inputs}
            paths = (given.get(role) for role in ("database", "tree", "queries"))
            files, settings = Files(*paths, "--prune" in window.project.opening), saved.settings  # type: ignore[call-arg, arg-type]
        fields = _Fields(files)
        if chosen := ask_settings(window, "Search a genome alignment", settings, "Search", _INTRO, extra=fields):
            self._settings = chosen
            self._files = Files(fields.database.path, fields.tree.path, fields.queries.path, fields.prune.isChecked())
            if window.may_discard():
                self._start(OpenOptions(prune=self._files.prune))

    def _start(self, options: OpenOptions) -> None:
        window, (database, tree, queries, _), settings = self._window, self._files, self._settings
        assert database and queries

        def job(stop: Event) -> "Job[SearchRun]":
            from phylograft.engine.project.searching import search_files

            return search_files(database, tree, [queries], settings, options, stop=stop)

        def failed(error: Exception) -> None:
            if not isinstance(error, ChoiceNeeded):
                raise error
            if offer := ask_choice(window, error):
                self._start(replace(options, **offer.changes))

        named = ["--database", database, *(["--tree", tree] if tree else []), "--queries", queries]
        command = command_line("search", *named, *settings.flags(), *options.flags(), "--out", "out")  # type: ignore[arg-type]
        hooks = {"on_update": self._take, "ended": self._end, "failed": failed}
        window.jobs.start(f"Search {database.name}", job, self._open, command=command, **hooks)  # type: ignore[arg-type]
        self.is_live = True
        self._board.begin(self._board.tree, {})
        window.show_page("search")

    def _take(self, update: Update[Any]) -> None:
        if isinstance(update.batch, tuple):
            self._news += update.batch
            if not self._timer.isActive():
                self._timer.start()
        elif update.batch:
            self._board.begin(update.batch.database.tree, update.batch.lengths)

    def _show_news(self) -> None:
        news, self._news = self._news, []
        self._board.add(news)

    def _end(self) -> None:
        """Back to the project that was open, in case there is no result."""
        self._timer.stop()
        self.is_live, self._news = False, []
        show_project(self._window, self._board)
        self._window.show_page("work")

    def _open(self, run: "SearchRun") -> None:
        assert self._files.queries
        self._window.open_project(run.project, name=f"{self._files.queries.name.partition('.')[0]} hits", unsaved=True)
        self.last = run
        announce_notices(self._window, run.project.notices)
        self._window.show_page("search")

    def export(self) -> None:
        """What the command line writes, but for the project, which is saved as usual."""
        from phylograft.engine.project.search_files import FILES, write_search

        window, run = self._window, self.last
        if run and (folder := ask_folder(window, "Export the search's files")):
            refuse_inputs(window, [folder / name for name in FILES])
            there = [name for name in FILES if (folder / name).exists()]
            if there and ask(window, "Replace the files?", f"{folder} has {listed(there)}.", ["Replace"]) is None:
                return
            job = one_step("Writing the hits", lambda: write_search(run, folder))
            window.jobs.start(
                "Export the search", job, lambda _: window.say(f"Wrote the hits to {folder}"), exclusive=False
            )


def show_project(window: "Window", board: Board) -> None:
    search = window.project.analyses.get("search")
    board.begin(window.project.reference.tree, search.lengths if search else {}, search)
