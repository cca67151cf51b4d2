"""The table of queries, which fills while a run goes on, and beside it the histogram of their entropies."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QLineEdit, QSplitter, QWidget

from phylograft.engine.core.placement import Placement
from phylograft.gui.panels.table import Column, Table
from phylograft.gui.scene.listing import PLACED, REJECTED, STATUSES, WAITING, Listing
from phylograft.gui.scene.selection import Selection
from phylograft.gui.scene.wording import TERMS
from phylograft.gui.theme import theme
from phylograft.gui.views.histogram import Histogram
from phylograft.gui.widgets import column, label, plain_tip, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_ALL = "All queries"
_WHILE_LIVE = 60  # ms after the sheet, so that the two are not painted in one turn of the event loop
_HISTOGRAM_TIP = "Click or drag over bars to list only those queries. Heights go by the square root of the count."


class QueriesPanel(QSplitter):
    def __init__(self, window: "Window") -> None:
        super().__init__(childrenCollapsible=False, handleWidth=1)
        self._window, self._scene = window, window.scene
        self.listing = Listing(self._scene)
        self._filters: dict[str, Callable[[], np.ndarray]] = {
            _ALL: lambda: self.listing.ids,
            "Placed": lambda: np.flatnonzero(self.listing.status == PLACED),
            "With a warning": lambda: np.flatnonzero(self.listing.number("flagged") == 1),
            "Rejected": lambda: np.flatnonzero(self.listing.status == REJECTED),
            "Not run yet": lambda: np.flatnonzero(self.listing.status == WAITING),
        }
        self._extra: list[Column] = []
        self.table = Table(self._columns())
        self.histogram = Histogram("Entropy", "bits")
        self.histogram.hint = "Fills as queries are placed"
        self.histogram.setToolTip(plain_tip(f"{TERMS['Entropy']}\n{_HISTOGRAM_TIP}"))
        self.text = QLineEdit(placeholderText="Filter by name, tag or branch", clearButtonEnabled=True)
        self.text.setFixedWidth(210)
        self.choice, self.listed = QComboBox(), label("", "muted")
        self.choice.setAccessibleName("Which queries")
        self.choice.addItems([*self._filters, *window.query_filters])
        self.tools = QWidget()  # the tab bar's corner shows it
        self.tools.setLayout(row(self.listed, self.choice, self.text))
        left = QWidget()
        left.setLayout(column(self.table))
        self.addWidget(left)
        self.addWidget(self.histogram)
        self.setStretchFactor(0, 1)
        self.setSizes([900, 200])
        self.setFocusProxy(self.table)

        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.refresh)
        self.text.textChanged.connect(lambda: self._timer.start(120))
        self.choice.currentIndexChanged.connect(lambda: self.refresh())
        self.histogram.range_chosen.connect(lambda: self.refresh())
        self.table.picked.connect(self._pick)
        self.table.activated.connect(lambda query: self._scene.reveal(Selection(queries=(query,)), centre=True))
        self.table.menu_requested.connect(lambda where: window.show_context_menu("queries", where))
        self._scene.results_changed.connect(self._follow_results)
        self._scene.selection_changed.connect(self._follow_selection)
        window.opened.connect(lambda: self.show_only(_ALL))
        self.refresh()

    def show_only(self, name: str) -> None:
        self.text.clear()
        self.histogram.chosen = None
        self.choice.setCurrentText(name)
        self.refresh()

    def refresh(self) -> None:
        self._timer.stop()
        scene, listing = self._scene, self.listing
        listing.follow()
        for extra in self._window.query_columns[len(self._extra) :]:
            self._extra.append(extra)
            self.table.add_column(extra, 1 + len(self._extra))
        name = self.choice.currentText()
        kept = np.zeros(listing.size, bool)
        given = self._window.query_filters.get(name)
        kept[np.fromiter(given(scene), np.int64) if given else self._filters[name]()] = True
        if self.text.text().strip():
            kept &= listing.matching(self.text.text())
        entropy = listing.number("entropy")
        self.histogram.set_values(entropy[kept])
        if self.histogram.chosen:
            kept &= (entropy >= self.histogram.chosen[0]) & (entropy < self.histogram.chosen[1])
        shown = listing.ids[kept[listing.ids]]
        if scene.is_live:  # the queries that are still waiting would push the news out of sight
            shown = shown[np.argsort(listing.status[shown] == WAITING, kind="stable")]
        self.table.show_items(shown)
        total = len(listing.ids)
        self.listed.setText(f"{len(shown):,} of {total:,}" if len(shown) < total else "")
        self.table.set_hint(
            "No query passes the filter."
            if total
            else "No queries yet. Press Add sequences, or drop a file of reads here."
        )

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()
        self._follow_selection()

    def _follow_results(self) -> None:
        can_wait = len(self.listing.ids) > 20_000 and self.listing.queries is self._scene.project.queries  # for an edit
        if not (self._scene.is_live or can_wait) or not len(self.table.items):
            self.refresh()  # at once, as the table must not ask about a query that has gone
        elif not self._timer.isActive():
            self._timer.start(_WHILE_LIVE)

    def _follow_selection(self) -> None:
        if self.isVisible() and list(self._scene.selection.queries) != list(self.table.selected):
            self.table.select_items(self._scene.selection.queries)

    def _pick(self, queries: list[int]) -> None:
        self._scene.select(Selection(queries=tuple(queries)), reveal=len(queries) == 1)

    def _columns(self) -> list[Column]:
        scene, listing = self._scene, self.listing

        def number(title: str, field: str, form: str, term: str = "") -> Column:
            def text(query: int) -> str:
                value = listing.number(field)[query]
                return "" if np.isnan(value) else format(value, form)

            return Column(title, text, lambda: listing.number(field), TERMS[term or title], numeric=True, width=50)

        def status(query: int) -> str:
            outcome = scene.outcomes.get(query)
            if isinstance(outcome, Placement):
                return ", ".join(outcome.flags) or STATUSES[PLACED]
            return STATUSES[WAITING if outcome is None else REJECTED]

        def status_colour(query: int) -> str:
            look = theme()
            return {"placed": look.muted, "rejected": look.danger, "not run": look.faint}.get(
                status(query), look.warning
            )

        def branch(query: int) -> str:
            outcome = scene.outcomes.get(query)
            if isinstance(outcome, Placement):
                return scene.branch_name(outcome.row.node)
            return outcome.reason if outcome else ""

        def strand(query: int) -> str:
            placement = scene.placement_of(query)
            return (
                ""
                if not (placement and placement.row.runs and scene.alphabet.is_nucleotide)
                else "−"
                if placement.reverse
                else "+"
            )

        def words(title: str, field: str, width: int) -> Column:
            return Column(
                title,
                lambda query: getattr(scene.project.queries[query], field),
                lambda: listing.rank(field),
                width=width,
            )

        return [
            words("Query", "name", 110),
            Column("Result", status, lambda: listing.status_rank, width=64, colour=status_colour),
            Column("Branch", branch, lambda: listing.branch_rank, "Where it was placed, or why it was not.", width=130),
            number("Weight", "weight", ".2f"),
            number("Entropy", "entropy", ".2f"),
            number("Identity", "identity", ".0%"),
            number("Length", "length", ",.0f"),
            replace(number("Pendant", "pendant", ".3f", "Pendant length"), optional=True),
            Column("Strand", strand, lambda: listing.number("reverse"), TERMS["Strand"], numeric=True, width=40),
            words("Tag", "tag", 66),
            replace(words("File", "source", 100), optional=True),
        ]
