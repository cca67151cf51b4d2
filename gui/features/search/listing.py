"""The table of hits, its filters, and the histogram of their entropies."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QComboBox, QLineEdit, QStackedWidget, QWidget

from phylograft.engine.search.hits import Hit
from phylograft.gui.features.search.board import Board, place_of
from phylograft.gui.panels.table import Column, Table
from phylograft.gui.scene.wording import TERMS
from phylograft.gui.views.histogram import Histogram
from phylograft.gui.widgets import button, label, plain_tip, row

ALL, FOSSILS, MISSES = "All hits", "Fossil genes", "Queries without a hit"
EVALUE_TIP = "How many hits this good chance would give a query of this length, in this database."
BITS_TIP = "The score, on a scale that holds from one database to another."
IDENTITY_TIP = "With the reference genome, gaps counted. For a protein, with the sequence that matches it best."
GAIN_TIP = "For a protein: the bits by which the best ancestor beats every living sequence."


class HitList(QStackedWidget):
    """`tools` and `histogram` are for the owner to place."""

    def __init__(self, board: Board) -> None:
        super().__init__()
        self._board, self._misses = board, list[tuple[str, str]]()
        self.table = Table(self._columns())
        self._has_gain = False
        self.missed = Table(
            [
                Column("Query", lambda at: self._misses[at][0], width=160),
                Column("Why it has no hit", lambda at: self._misses[at][1], width=300),
            ],
            "Every query has a hit.",
        )
        self.addWidget(self.table)
        self.addWidget(self.missed)
        self.setFocusProxy(self.table)
        self.histogram = Histogram("Entropy", "bits")
        self.histogram.hint = "Fills as hits are placed"
        self.histogram.setToolTip(plain_tip(f"{TERMS['Entropy']}\nClick or drag over bars to keep only those hits."))
        self.text = QLineEdit(placeholderText="Filter by query, contig or branch", clearButtonEnabled=True)
        self.text.setFixedWidth(210)
        self.choice, self._count = QComboBox(), label("", "muted")
        self.choice.setAccessibleName("Which hits")
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self._clear = button("Show all", self._clear_filters, "link")
        self.tools = QWidget()
        self.tools.setLayout(row(self._count, self._clear, self.choice, self.text))

        self.text.textChanged.connect(self._filter)
        self.choice.activated.connect(self._filter)
        self.histogram.range_chosen.connect(self._filter)
        self.table.picked.connect(lambda hits: board.choose(hits[-1] if hits else None))
        self.table.activated.connect(board.opened)
        board.changed.connect(self._refresh)
        board.chosen.connect(self._follow_choice)
        self._refresh()

    def _filter(self) -> None:
        board = self._board
        board.text, board.entropies = self.text.text(), self.histogram.chosen
        board.only_fossils = self.choice.currentText() == FOSSILS
        board.filter()

    def _clear_filters(self) -> None:
        board = self._board
        board.text, board.entropies, board.only_fossils, board.branch = "", None, False, None
        board.filter()

    def _refresh(self) -> None:
        board, search = self._board, self._board.search
        has_proteins = bool(search and search.has_proteins)
        choices = [ALL, *[FOSSILS] * has_proteins, *[MISSES] * bool(search and search.misses)]
        if choices != [self.choice.itemText(at) for at in range(self.choice.count())]:
            self.choice.clear()
            self.choice.addItems(choices)
        if board.only_fossils or self.choice.currentText() == FOSSILS:
            self.choice.setCurrentText(FOSSILS if board.only_fossils else ALL)
        if has_proteins and not self._has_gain:
            self._has_gain = True
            gain = self._number("Ancestor's gain", "gain", lambda hit: f"{hit.ancestral_gain:+.0f}" * bool(hit.living))
            self.table.add_column(replace(gain, tip=GAIN_TIP), 4)
        if self.text.text() != board.text:
            self.text.blockSignals(True)
            self.text.setText(board.text)
            self.text.blockSignals(False)
        self.histogram.chosen = board.entropies
        self.histogram.set_values(board.counted_entropies)
        self.table.show_items(board.shown)
        none = "No query has a hit." if search else "Hits are listed here as they are found."
        self.table.set_hint("No hit passes the filter." if board.hits else none)
        is_filtered = len(board.shown) < len(board.hits)
        self._count.setText(f"{len(board.shown):,} of {len(board.hits):,}" * is_filtered)
        self._clear.setVisible(is_filtered)

        shows_misses, wanted = self.choice.currentText() == MISSES, board.text.strip().casefold()
        misses = search.misses.items() if search and shows_misses else ()
        self._misses = [(name, f"{why[0].upper()}{why[1:]}.") for name, why in misses if wanted in name.casefold()]
        self.missed.show_items(range(len(self._misses)))
        self.setCurrentWidget(self.missed if shows_misses else self.table)
        self._follow_choice(scroll=False)

    def _follow_choice(self, scroll: bool = True) -> None:
        chosen = [] if self._board.current is None else [self._board.current]
        if chosen != list(self.table.selected[-1:]):
            self.table.select_items(chosen, scroll)

    def _number(self, title: str, field: str, text: Callable[[Hit], str], tip: str = "", width: int = 50) -> Column:
        board = self._board
        return Column(title, lambda at: text(board.hits[at]), lambda: board.numbers[field], tip, True, width)

    def _columns(self) -> list[Column]:
        board, number = self._board, self._number

        def by_place() -> np.ndarray:
            contigs = np.unique([hit.locus.contig for hit in board.hits], return_inverse=True)[1]
            return contigs * 2.0**36 + board.numbers["position"]

        optional = (
            number("Strand", "reverse", lambda hit: "−" if hit.reverse else "+", "Of the reference genome.", 40),
            number("Identity", "identity", lambda hit: f"{hit.locus.identity:.0%}", IDENTITY_TIP),
        )
        return [
            Column("Query", lambda at: board.hits[at].query, width=80),
            number("From", "start", lambda hit: f"{hit.start + 1:,}", "On the query.", 76),
            replace(number("To", "stop", lambda hit: f"{hit.stop:,}", "On the query.", 76), optional=True),
            Column(
                "Branch",
                lambda at: board.branch_name(board.hits[at].node),
                colour=lambda at: board.colour_of(board.hits[at].node),
            ),
            number("Weight", "weight", lambda hit: f"{hit.weight:.2f}", TERMS["Weight"]),
            number("Entropy", "entropy", lambda hit: f"{hit.entropy:.2f}", TERMS["Entropy"]),
            replace(number("Bits", "bits", lambda hit: f"{hit.bits:,.0f}", BITS_TIP, 64), optional=True),
            number("E-value", "evalue", lambda hit: f"{hit.evalue:.1g}", EVALUE_TIP, 64),
            *(replace(each, optional=True) for each in optional),
            Column("Locus", lambda at: place_of(board.hits[at]), by_place, "In the reference genome.", width=120),
        ]
