"""The table of a batch's families, and what there is to say about the one that is picked."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtWidgets import QComboBox, QLineEdit, QPlainTextEdit, QWidget

from phylograft.engine.batch.overview import DONE, FAILED, WAITING, Standing
from phylograft.engine.batch.settings import EXTEND, HISTORY
from phylograft.gui.panels.table import Column, Table
from phylograft.gui.theme import theme
from phylograft.gui.widgets import breakable, button, column, label, named, row

if TYPE_CHECKING:
    from phylograft.gui.features.batch.touring import Tour
    from phylograft.gui.window import Window

TO_REVIEW, READY = "to review", "ready"
_FILTERS = {"All families": "", "To review": TO_REVIEW, "Ready": READY, "Failed": FAILED, "Not run": WAITING}
_HINT = "Double-click a family to review it. Ctrl+PgDown then goes on to the next, and Ctrl+B comes back here."
_NEED = (
    "Placed queries that raise a concern and have no decision, or are flagged. In a history, events that are not sure."
)


def _state(one: Standing) -> str:
    if one.state != DONE:
        return one.state
    return TO_REVIEW if one.tally.to_review or one.tally.is_mostly_rejected else READY


def _why(one: Standing) -> str:
    text = one.reason or one.tally.concerns
    return text if one.state == FAILED else text[:1].upper() + text[1:]


def _details(one: Standing) -> str:
    lines = [f"{one.name}: {_state(one)}. {_why(one)}"]
    if record := one.record:
        files = ", ".join(Path(each.path).name for each in record.inputs)
        results = "Results" if one.state == DONE else "The results that it has are older:"
        lines.append(f"{results} of {' '.join([record.job, *record.options])} on {files}.")
        lines += [f"Note: {notice}" for notice in record.notices]
    return "\n".join(lines)


class FamiliesPage(QWidget):
    def __init__(self, window: "Window", tour: "Tour") -> None:
        super().__init__(window)
        self._window, self._tour = window, tour
        self._families: tuple[Standing, ...] = ()
        self._title, self._summary = label("", "title"), label("", "muted", wrap=True)
        self.finder = QLineEdit(placeholderText="Find a family or a concern", clearButtonEnabled=True)
        self.finder.setFixedWidth(240)
        self.filter = named(QComboBox(), "Which families to show")
        self.filter.addItems(list(_FILTERS))
        self._again = button("Run again…", self._run_again)
        self._again.setToolTip("Runs the families that have failed or changed.")
        self._review = button("Review", self._visit_picked, "primary")
        self._details = named(QPlainTextEdit(readOnly=True), "About the family")
        self._details.setFixedHeight(76)
        self.table = Table(self._columns(), "No family matches.")
        self.table.picked.connect(self._describe)
        self.table.activated.connect(tour.visit)
        self.finder.textChanged.connect(self.refresh)
        self.filter.currentIndexChanged.connect(self.refresh)
        back = button("Back", self._leave)
        heading = row(column(self._title, self._summary, spacing=2), self.finder, self.filter, self._again, back)
        heading.addWidget(self._review)
        heading.setStretch(0, 1)
        self.setLayout(column(heading, self.table, self._details, label(_HINT, "muted"), margin=16, spacing=10))
        self._details.setPlaceholderText("Pick a family to see its files, its notices, or why it failed.")
        self.setFocusProxy(self.table)

    def _columns(self) -> list[Column]:
        def count(title: str, name: str, tip: str, job: str = "", optional: bool = False) -> Column:
            def value(one: Standing) -> float:
                return getattr(one.tally, name) if one.record and job in ("", one.record.job) else np.nan

            def text(index: int) -> str:
                return "" if np.isnan(number := value(self._families[index])) else f"{number:,}"

            def key() -> np.ndarray:
                return np.array([value(one) for one in self._families], float)

            def applies() -> bool:
                return any(job in ("", one.job) for one in self._families)

            return Column(title, text, key, tip, numeric=True, width=76, optional=optional, applies=applies)

        def colour(index: int) -> str:
            look = theme()
            colours = {FAILED: look.danger, TO_REVIEW: look.warning, READY: look.good}
            return colours.get(_state(self._families[index]), look.muted)

        return [
            Column("Family", lambda index: self._families[index].name, width=150),
            Column("State", lambda index: _state(self._families[index]), colour=colour),
            count("To review", "to_review", _NEED),
            count("Decided", "decided", "Queries that a person has accepted or rejected.", EXTEND),
            count("Queries", "queries", "Sequences and reads that were given.", EXTEND),
            count("Unplaced", "rejected", "Queries that the run rejected, each with its reason.", EXTEND),
            count("Events", "events", "Insertions and deletions in the history.", HISTORY),
            count("Rows", "rows", "Of the reference.", optional=True),
            count("Columns", "columns", "Of the reference.", optional=True),
            Column("Why", lambda index: _why(self._families[index]), tip="The concerns, or the fault.", width=200),
        ]

    def start_afresh(self) -> None:
        self.table.select_items([])
        self.table.show_items([])
        self._families = self._tour.batch.families if self._tour.batch else ()
        self.table.fit_columns()
        self.finder.clear()
        self.filter.setCurrentIndex(0)

    def refresh(self) -> None:
        if not (batch := self._tour.batch):
            return
        self._families = families = batch.families
        state, sought = _FILTERS[self.filter.currentText()], self.finder.text().strip().casefold()
        self.table.show_items(
            index
            for index in batch.by_need()
            if state in ("", _state(families[index]))
            and (not sought or sought in f"{families[index].name}\n{_why(families[index])}".casefold())
        )
        self._title.setText(breakable(batch.folder.name))
        self._summary.setText(batch.summary())
        self._again.setEnabled(not self._tour.run)
        self._describe()

    def point_at(self, family: int | None) -> None:
        """By default, at the first that can be reviewed."""
        first = [index for index in self.table.items.tolist() if self._families[index].record][:1]
        self.table.select_items(first if family is None else [family])
        self._describe()

    def _picked(self) -> int | None:
        """With nothing picked, Review starts at the top."""
        shown = self.table.items.tolist()
        picked = [index for index in self.table.selected[-1:] if index in shown]
        return next(iter(picked or (index for index in shown if self._families[index].record)), None)

    def _describe(self) -> None:
        picked = self._picked()
        text = "" if picked is None or picked not in self.table.selected else _details(self._families[picked])
        if text != self._details.toPlainText():
            self._details.setPlainText(text)
        self._review.setEnabled(picked is not None and self._families[picked].record is not None)

    def _visit_picked(self) -> None:
        if (picked := self._picked()) is not None:
            self._tour.visit(picked)

    def _leave(self) -> None:
        if self._tour.current is None:
            self._window.show_page("work")
        else:
            self._tour.visit(self._tour.current)

    def _run_again(self) -> None:
        if batch := self._tour.batch:
            self._tour.ask_and_run(batch.manifest, batch.folder)
