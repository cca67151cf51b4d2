"""The table of contigs: the consensus of each cluster of queries."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtGui import QShowEvent

from phylograft.engine.core.placement import Contig
from phylograft.gui.panels.table import Column, Table
from phylograft.gui.scene.selection import Selection

if TYPE_CHECKING:
    from phylograft.gui.window import Window


class ContigsPanel(Table):
    def __init__(self, window: "Window") -> None:
        scene = self._scene = window.scene
        self._contigs: tuple[Contig, ...] = ()

        def number(title: str, value: Callable[[Contig], float], form: str, tip: str, optional: bool = False) -> Column:
            return Column(
                title,
                lambda at: format(value(self._contigs[at]), form),
                lambda: np.array([value(contig) for contig in self._contigs]),
                tip,
                numeric=True,
                width=50,
                optional=optional,
            )

        columns = [
            Column("Contig", lambda at: self._contigs[at].name, width=110),
            number("Queries", lambda contig: len(contig.queries), ",", "How many it is made of."),
            number("Length", lambda contig: len(contig.letters), ",", "In residues, bridged ones included."),
            number("Depth", mean_depth, ",.1f", "Queries at each residue, on average."),
            number("Mixed", lambda contig: len(contig.mixed), ",", "Sites that look heterozygous or mixed."),
            number("Bridged", lambda contig: contig.coverage.count(0), ",", "Residues that no query covers.", True),
            Column("Branch", lambda at: scene.branch_name(self._contigs[at].node), width=160, optional=True),
        ]
        super().__init__(columns, "A contig is the consensus of one organism's queries. Press Run to make them.")
        self.picked.connect(self._pick)
        self.menu_requested.connect(lambda where: window.show_context_menu("names", where))
        scene.results_changed.connect(self.refresh)
        scene.selection_changed.connect(self._follow_selection)
        self.refresh()

    def refresh(self) -> None:
        if self._contigs is not self._scene.contigs:
            self.show_items([])
            self._contigs = self._scene.contigs
            self.show_items(range(len(self._contigs)))
            self._follow_selection()

    def showEvent(self, event: QShowEvent) -> None:
        self._follow_selection()

    def _pick(self, contigs: list[int]) -> None:
        self._scene.select(Selection(contig=self._contigs[contigs[-1]].name if contigs else ""), reveal=True)

    def _follow_selection(self) -> None:
        index = self._scene.contig_index(self._scene.selection.contig)
        self.select_items([] if index is None else [index])


def mean_depth(contig: Contig) -> float:
    return sum(contig.coverage) / max(1, len(contig.coverage))
