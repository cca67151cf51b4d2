"""The Contigs tab: the table of contigs, and beside it the reads of the one in focus."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSplitter, QWidget

from phylograft.engine.core.placement import Contig
from phylograft.engine.core.runs import NO_COLUMN, columns_from_runs
from phylograft.engine.core.wording import counted
from phylograft.gui.features.reads.contigs import contig_in_focus
from phylograft.gui.features.reads.marks import Marks, shown_reads
from phylograft.gui.features.reads.pile_view import PileView
from phylograft.gui.features.reads.strip import zoom_buttons
from phylograft.gui.panels.table import Table
from phylograft.gui.scene.selection import Selection
from phylograft.gui.widgets import button, label, plain_tip, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_TABLE_WIDTH = 400


class ContigPanel(QSplitter):
    def __init__(self, window: "Window", table: Table) -> None:
        super().__init__()
        self._window, self._scene = window, window.scene
        self.table, self.view = table, PileView(window.scene)
        self._asked: Contig | None = None
        self.addWidget(table)
        self.addWidget(self.view)
        self.setStretchFactor(1, 1)
        self.setSizes([_TABLE_WIDTH, 2 * _TABLE_WIDTH])
        self._sample = label("", "muted")
        self._next = button("Next mixed site", self.go_to_mixed_site, "link")
        self._next.setToolTip(plain_tip("Go to the next site that looks heterozygous or mixed"))
        self._export = button("Export…", partial(window.act, "contig.export"), "link")
        self._promote = button("Promote to a row", partial(window.act, "contig.promote"), "link")
        self._promote.setToolTip(plain_tip("Put the contig in the alignment, in place of its reads"))
        self.tools = QWidget()
        self.tools.setLayout(row(self._sample, self._next, *zoom_buttons(self.view), self._export, self._promote))
        self.view.picked.connect(self._pick)
        self._scene.results_changed.connect(self.refresh)
        self._scene.selection_changed.connect(self.refresh)
        self._scene.restyled.connect(self.view.viewport().update)

    @property
    def contig(self) -> Contig | None:
        return self.view.marks.layout.contig if self.view.marks else None

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        """With none in focus, the contig that was shown stays; at first it is the largest."""
        if not self.isVisible():
            return
        scene, kept = self._scene, self._scene.contig_index(self._asked.name if self._asked else "")
        largest = max(scene.contigs, key=lambda one: len(one.queries), default=None)
        contig = contig_in_focus(scene) or (largest if kept is None else scene.contigs[kept])
        if contig is not self._asked:
            self._asked = contig
            if contig:
                reads, position = shown_reads(contig, scene.outcomes), scene.columns.position_of_id
                self._window.background.submit(
                    "contig reads", partial(Marks.of, scene.project, contig, reads, position), self._show
                )
        if not contig:
            self._show(None)
        self.table.select_items([scene.contigs.index(contig)] if contig else [], scroll=contig is not self.contig)
        self._follow_column()

    def _show(self, marks: Marks | None) -> None:
        marks = marks if self._asked else None
        self.view.hint = "A contig's reads are shown here, as the run finds them."
        self.view.show_marks(marks)
        shown, total = (len(marks.layout.queries), len(marks.layout.contig.queries)) if marks else (0, 0)
        self._sample.setText(f"{shown:,} of {counted(total, 'read')} shown" if shown < total else "")
        self._next.setVisible(bool(self.contig and self.contig.mixed))
        self._export.setEnabled(marks is not None and not self._scene.is_live)
        self._promote.setEnabled(marks is not None and not self._scene.is_live)
        self._follow_column()

    def _columns(self) -> np.ndarray:
        return columns_from_runs(self.contig.runs, len(self.contig.letters)) if self.contig else np.empty(0, int)

    def _follow_column(self) -> None:
        column = self._scene.selection.column
        sites = np.flatnonzero(self._columns() == column) if column is not None else np.empty(0)
        self.view.site = int(sites[0]) if len(sites) else None
        if self.view.site is not None and self.view.site not in self.view.visible:
            self.view.centre_on(self.view.site)
        self.view.viewport().update()

    def _pick(self, query: int | None, site: int) -> None:
        assert self.contig
        column = int(self._columns()[site])
        columns = None if column == NO_COLUMN else (column, column)
        chosen = (
            Selection(contig=self.contig.name, columns=columns)
            if query is None
            else Selection(queries=(query,), columns=columns)
        )
        self._scene.select(chosen, reveal=True)
        self.view.site = site

    def go_to_mixed_site(self) -> None:
        if self.contig and self.contig.mixed:
            sites, after = [one[0] for one in self.contig.mixed], -1 if self.view.site is None else self.view.site
            site = next((one for one in sites if one > after), sites[0])
            self.view.zoom(self.view.widest)
            self.view.centre_on(site)
            self._pick(None, site)
