"""The Review tab: the queue with its filters, and the histogram whose line sets the threshold."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QLineEdit, QSplitter, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from phylograft.engine.core.wording import counted
from phylograft.engine.project.curation import ACCEPTED, FLAGGED, REJECTED, VERDICTS
from phylograft.engine.project.deciding import readable_time
from phylograft.engine.project.review import CONCERNS, PASSED, STATUSES, WAITING, Review
from phylograft.gui.dialogs.messages import ask
from phylograft.gui.features.curation.marks import status_colour
from phylograft.gui.features.curation.reviewing import VERBS, Reviewing, author_of
from phylograft.gui.panels.table import Column, Index, Table
from phylograft.gui.scene.selection import Selection
from phylograft.gui.views.histogram import Histogram
from phylograft.gui.widgets import button, column, label, menu_text, plain_tip, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

SHOWN = {
    "Still open": (WAITING, FLAGGED),
    "Flagged": (FLAGGED,),
    "Accepted": (ACCEPTED,),
    "Rejected": (REJECTED,),
    "No concern": (PASSED,),
    "All rows": STATUSES,
}
_CONCERNS = {  # the kind, and whether a row must raise no other
    "Any concern": ("", False),
    **{title: (kind, False) for kind, title in CONCERNS.items()},
    "High entropy alone": ("entropy", True),
}
_HISTOGRAM_TIP = "Drag the line to set the entropy above which a row needs review. Click bars to list only those rows."


class _Counted(QStyledItemDelegate):
    """In the list of concerns, each line tells how many rows it would show."""

    def __init__(self, parent: QWidget, count: Callable[[str, bool], int]) -> None:
        super().__init__(parent)
        self._count = count

    def initStyleOption(self, option: QStyleOptionViewItem, index: Index) -> None:
        super().initStyleOption(option, index)
        option.text += f"  ({self._count(*_CONCERNS[option.text]):,})"


class ReviewPanel(QSplitter):
    """An item of the table is a query's identifier."""

    def __init__(self, window: "Window", reviewing: Reviewing) -> None:
        super().__init__(childrenCollapsible=False, handleWidth=1)
        self._window, self._scene, self._reviewing = window, window.scene, reviewing
        self._review: Review | None = None
        self._is_behind = True
        self.table, self.histogram = Table(self._columns()), Histogram("Entropy", "bits")
        self.histogram.setToolTip(plain_tip(_HISTOGRAM_TIP))
        self.status, self.concern = QComboBox(), QComboBox(maxVisibleItems=len(_CONCERNS))
        self.concern.setAccessibleName("Which concern")
        self.concern.addItems(list(_CONCERNS))
        self.concern.setItemDelegate(_Counted(self, self._count))
        self.concern.view().setMinimumWidth(250)
        self.status.setAccessibleName("Which rows")
        self.status.addItems(list(SHOWN))
        self.text = QLineEdit(placeholderText="Filter by name", clearButtonEnabled=True)
        self.text.setMaximumWidth(130)
        self.tools = QWidget()
        self.tools.setLayout(row(self.status, self.concern, self.text, spacing=6))

        self._keys = {
            name: button(text, partial(window.act, f"review.{name}"), "link")
            for name, text in (
                ("accept", "Accept (A)"),
                ("reject", "Reject (R)"),
                ("flag", "Flag (F)"),
                ("next", "Skip (N)"),
            )
        }
        self._all, self._author = (
            button("", partial(window.act, f"review.{name}"), "link") for name in ("bulk", "author")
        )
        self._tally = label("", "muted")
        self._tally.setMinimumWidth(1)
        bar = row(*self._keys.values(), self._all, None, self._tally, self._author, spacing=12)
        bar.setContentsMargins(8, 0, 8, 0)
        for each in (*self._keys.values(), self._all, self._author):
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        left = QWidget()
        left.setLayout(column(self.table, bar, spacing=0))
        self.addWidget(left)
        self.addWidget(self.histogram)
        self.setStretchFactor(0, 1)
        self.setSizes([900, 240])
        self.setFocusProxy(self.table)

        for choice in (self.status, self.concern):
            choice.activated.connect(self.table.setFocus)  # or the choice would take the keys that decide
        filters = (self.status.currentIndexChanged, self.concern.currentIndexChanged, self.text.textChanged)
        for signal in (*filters, self.histogram.range_chosen, reviewing.changed, window.changed):
            signal.connect(self._follow)
        self.text.returnPressed.connect(self.table.setFocus)
        self.histogram.threshold_moved.connect(reviewing.set_threshold)
        self.table.picked.connect(self._pick)
        self.table.activated.connect(reviewing.show)
        self.table.menu_requested.connect(partial(window.show_context_menu, "review"))
        self._scene.selection_changed.connect(self._follow_selection)
        window.opened.connect(self.show_only)

    def show_only(self, shown: str = "Still open") -> None:
        self.histogram.chosen = None
        self.text.clear()
        self.concern.setCurrentIndex(0)
        self.status.setCurrentText(shown)
        self._follow()

    def listed(self) -> np.ndarray:
        """From top to bottom."""
        if self._is_behind:
            self._refresh()
        return self.table.items

    def _count(self, concern: str, only: bool) -> int:
        return len(self._review.queue(SHOWN[self.status.currentText()], concern, only)) if self._review else 0

    def decide_all(self) -> None:
        if not (queries := self.listed().tolist()):
            self._window.say("No row is listed.")
            return
        decided = len(self._window.project.curation.decisions.keys() & queries)
        filters = [self.status.currentText().lower(), self.concern.currentText().lower()]
        filters += ["{:g} to {:g} bits".format(*self.histogram.chosen)] if self.histogram.chosen else []
        filters += [f"with “{self.text.text()}” in the name"] if self.text.text().strip() else []
        text = f"These are all the rows that the Review tab lists: {'; '.join(filters)}."
        text += f" This replaces {counted(decided, 'earlier decision')}." * bool(decided)
        title = f"Decide on {counted(len(queries), 'row')} at once"
        answer = ask(self._window, title, f"{text} It can be undone.", [VERBS[verdict] for verdict in VERDICTS])
        if answer is not None:
            self._reviewing.decide(VERDICTS[answer], queries)

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()

    def _follow(self) -> None:
        self._is_behind = True
        if self.isVisible():
            self._refresh()

    def _refresh(self) -> None:
        self._is_behind, old = False, self._review
        self._review = review = self._reviewing.review
        self._author.setText(menu_text(f"Signing as {author_of(self._window)[:24]}"))
        if review is None:
            self.table.set_hint("Looking at the evidence…")
            self.table.show_items(())
            return
        found, counts = review.evidence, review.counts()
        queue = review.queue(SHOWN[self.status.currentText()], *_CONCERNS[self.concern.currentText()])
        if chosen := self.histogram.chosen:
            entropy = found.entropy[found.entries_of(queue)]
            queue = queue[(entropy >= chosen[0]) & (entropy < chosen[1])]
        if text := self.text.text().strip().casefold():
            queries = review.project.queries
            queue = np.array([query for query in queue.tolist() if text in queries[query].name.casefold()], np.int64)
        self.table.show_items(queue)
        if old and old.evidence is not found:  # an edit may have changed the selected row's urgency
            self.table.view.scrollTo(self.table.view.currentIndex())
        self.table.set_hint(_hint(counts, self.status.currentIndex() == 0))
        self.histogram.set_threshold(review.project.curation.entropy_threshold)
        if old is None or old.evidence is not found:
            self.histogram.set_values(found.entropy)
        self._tally.setText(" · ".join(f"{counts[name]:,} {name}" for name in (WAITING, *VERDICTS) if counts[name]))
        self._all.setText(f"All {len(queue):,}…")
        self._all.setVisible(len(queue) > 1)
        self._follow_selection()

    def _follow_selection(self) -> None:
        if not self.isVisible():
            return
        queries = self._scene.selection.queries
        if list(queries) != list(self.table.selected):
            self.table.select_items(queries)
        for name in ("accept", "reject", "flag"):
            self._keys[name].setEnabled(bool(queries or self._scene.selection.contig))

    def _pick(self, queries: list[int]) -> None:
        if len(queries) == 1:
            self._reviewing.show(queries[0])
        else:
            self._scene.select(Selection(queries=tuple(queries)))

    def _columns(self) -> list[Column]:
        scene = self._scene

        def of_review(text: Callable[[Review, int], str]) -> Callable[[int], str]:
            return lambda query: text(self._review, query) if self._review else ""

        def by_query(values: Callable[[Review], np.ndarray]) -> Callable[[], np.ndarray]:
            def keys() -> np.ndarray:
                assert self._review
                found = self._review.evidence
                return values(self._review)[found.entries_of(np.arange(found.query.max() + 1))]

            return keys

        def signature(review: Review, query: int) -> str:
            decision = review.project.curation.decisions.get(query)
            return f"{decision.author}, {readable_time(decision.time)}" if decision else ""

        def branch(query: int) -> str:
            placement = scene.placement_of(query)
            return scene.branch_name(placement.row.node) if placement else ""

        status = of_review(Review.status_of)
        return [
            Column("Query", of_review(lambda review, query: review.project.queries[query].name), width=150),
            Column(
                "Status", status, by_query(lambda it: it.statuses), width=80, colour=lambda q: status_colour(status(q))
            ),
            Column("Why", of_review(Review.brief_reasons_of), by_query(lambda review: -review.urgency), width=270),
            Column("Branch", branch, width=130),
            Column("Decided", of_review(signature), width=120),
        ]


def _hint(counts: dict[str, int], shows_open: bool) -> str:
    if not shows_open or counts[WAITING] or counts[FLAGGED]:
        return "No row passes the filters."
    return (
        "Nothing is left to review. Next, in the Review menu: check the project, write the report, export the release."
    )
