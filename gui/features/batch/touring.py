"""The batch that is open: running it, and going through its families."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QWidget

from phylograft.engine.batch.job import run_batch
from phylograft.engine.batch.overview import Batch, Standing, open_batch, refreshed
from phylograft.engine.batch.settings import BatchSettings, FamilySettings
from phylograft.engine.core.jobs import Update
from phylograft.engine.project.repeating import command_line
from phylograft.gui.dialogs.files import ask_folder
from phylograft.gui.features.batch.asking import ask_batch
from phylograft.gui.features.batch.page import FamiliesPage
from phylograft.gui.jobs import Run
from phylograft.gui.widgets import button, label, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_REDRAW_MS = 300


class Tour(QObject):
    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._window = window
        self.batch: Batch | None = None
        self.run: Run | None = None
        self.current: int | None = None  # the family whose project is open
        self._route: list[int] = []  # the table's order when it was left; it holds still while families are reviewed
        self._news: dict[str, Standing] = {}  # that the batch does not have yet
        self._where = BatchSettings()
        self._timer = QTimer(self, interval=_REDRAW_MS, singleShot=True)
        self._timer.timeout.connect(self._take_news)
        self.page = FamiliesPage(window, self)
        self.page.hide()
        window.add_page("batch", lambda: self.page)

        self._place, self._strip = label("", "muted"), QWidget()
        titles = {"previous": "‹ Previous", "next": "Next ›", "table": "All families"}
        self._links = {
            name: button(text, partial(window.act, f"batch.{name}"), "link") for name, text in titles.items()
        }
        self._strip.setLayout(row(self._place, *self._links.values(), spacing=12))
        self._strip.setContentsMargins(10, 0, 10, 0)
        window.status.addPermanentWidget(self._strip)
        self._strip.hide()
        window.opened.connect(self._follow_project)
        window.saved.connect(self._recount)

    # The batch

    def ask_and_open(self) -> None:
        if folder := ask_folder(self._window, "Open the folder that a batch wrote"):
            self.open(folder)

    def open(self, folder: Path) -> None:
        if self.run:
            self.show_table()
            self._window.say("This batch is still running. Stop it to open another.")
        else:
            self._window.jobs.start(f"Open {folder.name}", partial(open_batch, folder), self._show, exclusive=False)

    def ask_and_run(self, manifest: Path | None = None, out: Path | None = None) -> None:
        if self.run:
            self.open(Path())
            return
        method = self.batch.settings if self.batch and out else FamilySettings()
        if not (asked := ask_batch(self._window, manifest, out, method, self._where)):
            return
        manifest, out, method, self._where = asked
        self.run = self._window.jobs.start(
            f"Batch {manifest.name}",
            partial(run_batch, manifest, out, method, self._where),
            self._finish,
            on_update=self._follow_run,
            ended=self._end_run,
            command=command_line("batch", manifest, "--out", out, *self._where.flags(), *method.flags()),
            exclusive=False,  # finished families can be reviewed meanwhile
        )

    def _follow_run(self, update: Update[Batch]) -> None:
        if isinstance(update.batch, Batch):
            self._show(update.batch)
            if update.batch.notices:
                self._window.banner.post("batch", " ".join(map(str, update.batch.notices)))
        elif update.batch:
            self._note(update.batch)

    def _end_run(self) -> None:
        self.run = None
        self._take_news()

    def _finish(self, batch: Batch) -> None:
        self._window.say(f"{batch.summary()} This run did {batch.ran:,}.")

    def _show(self, batch: Batch) -> None:
        self.batch, self._route, self._news = batch, [], {}
        self._follow_project()
        self.page.start_afresh()
        self.show_table()

    def _note(self, one: Standing) -> None:
        self._news[one.name] = one
        if not self._timer.isActive():
            self._timer.start()

    def _take_news(self) -> None:
        if self.batch:
            families = tuple(self._news.get(one.name, one) for one in self.batch.families)
            self.batch, self._news = replace(self.batch, families=families), {}
            self.page.refresh()
            self._show_place()

    def _recount(self) -> None:
        self._follow_project()
        if not self.batch or self.current is None:
            return
        folder = self.batch.folder

        def note(one: Standing) -> None:
            if self.batch and self.batch.folder == folder:
                self._note(one)

        count = partial(refreshed, folder, self.batch.families[self.current])
        self._window.background.submit(f"recount {self.current}", count, note)

    # Its families

    def show_table(self) -> None:
        self._window.show_page("batch")
        self._take_news()
        self.page.point_at(self.current)

    def visit(self, family: int) -> None:
        assert self.batch
        if self._window.page_name == "batch":
            self._route = self.page.table.items.tolist()
        if family == self.current:
            self._window.show_page("work")
            self._show_place()
        elif self.batch.families[family].record:
            self._window.open_paths([self.batch.project_of(self.batch.families[family])])

    def neighbour(self, way: int) -> int | None:
        stops = self._stops()
        at = stops.index(self.current) + way if self.current in stops else -1
        return stops[at] if 0 <= at < len(stops) else None

    def step(self, way: int) -> None:
        if (family := self.neighbour(way)) is not None:
            self.visit(family)

    def _stops(self) -> list[int]:
        if self.batch is None or self.current is None:
            return []
        if self.current not in self._route:
            self._route = self.batch.by_need()
        return [index for index in self._route if self.batch.families[index].record]

    def _follow_project(self) -> None:
        """However a family's project came to be open, it takes the family's name, and the steps lead on from it."""
        batch, path, self.current = self.batch, self._window.document.path, None
        if batch and path and path.parent.parent.resolve() == batch.folder.resolve():
            own = batch.folder / path.parent.name / path.name
            self.current = next((at for at, one in enumerate(batch.families) if batch.project_of(one) == own), None)
        if batch and self.current is not None:
            self._window.name = batch.families[self.current].name
        self._show_place()

    def _show_place(self) -> None:
        stops = self._stops()
        is_shown = self.current in stops and self._window.page_name == "work"
        self._strip.setVisible(is_shown)
        if is_shown and self.current is not None:
            self._place.setText(f"Family {stops.index(self.current) + 1:,} of {len(stops):,}")
            self._links["previous"].setEnabled(self.neighbour(-1) is not None)
            self._links["next"].setEnabled(self.neighbour(1) is not None)
        self._window.refresh()
