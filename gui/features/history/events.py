"""The table of events."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtWidgets import QComboBox, QWidget

from phylograft.engine.history.explaining import describe
from phylograft.engine.history.result import KIND_NAMES, History
from phylograft.engine.history.transducer import DELETE, INSERT
from phylograft.engine.project.histories import history_of
from phylograft.gui.features.history.marks import DOUBTFUL
from phylograft.gui.features.history.picking import colour_of, pick, picked_event
from phylograft.gui.panels.table import Column, Table
from phylograft.gui.theme import theme
from phylograft.gui.widgets import button, column, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_FILTERS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "All events": lambda events: np.ones(len(events), bool),
    "Insertions": lambda events: events["kind"] == INSERT,
    "Deletions": lambda events: events["kind"] == DELETE,
    "Sure": lambda events: events["nearby"] >= 0.9,
    "Doubtful": lambda events: events["nearby"] < DOUBTFUL,
}


class EventsPanel(QWidget):
    def __init__(self, window: "Window") -> None:
        super().__init__()
        self._scene = window.scene
        self._history: History | None = None
        self.table = Table(self._columns(), "No events of this kind.")
        self.filter = QComboBox()
        self.filter.setAccessibleName("Which events")
        self.filter.addItems(list(_FILTERS))
        self.tools = QWidget()
        self.tools.setLayout(
            row(self.filter, button("Export…", partial(window.act, "history.export"), "link"), spacing=6)
        )
        self.setLayout(column(self.table))
        self.filter.currentIndexChanged.connect(self._fill)
        self.table.picked.connect(self._pick)
        self._scene.project_changed.connect(self._follow_project)
        self._scene.selection_changed.connect(self._follow_selection)
        self._follow_project()
        self._follow_selection()

    @property
    def history(self) -> History:
        assert self._history, "the table has rows only while there is a history"
        return self._history

    def _columns(self) -> list[Column]:
        def value(field: str, index: int) -> int:
            return self.history.events[field][index].item()

        def key(field: str) -> Callable[[], np.ndarray]:
            return lambda: self.history.events[field]

        def number(title: str, field: str, form: str, tip: str = "") -> Column:
            return Column(title, lambda index: format(value(field, index), form), key(field), tip, True, 64)

        def columns(index: int) -> str:
            return "–".join(f"{end + 1:,}" for end in dict.fromkeys((value("first", index), value("last", index))))

        def rival(index: int) -> str:
            share = self.history.events["rival_probability"][index]
            events = " and ".join(describe(self.history, event) for event in self.history.rivals(index))
            return f"{share:.2f}: {events or 'no event'}" if share >= 0.02 else ""

        return [
            Column("Branch", lambda index: self._scene.node_name(value("node", index)), key("node"), width=190),
            Column(
                "Event",
                lambda index: KIND_NAMES[value("kind", index)],
                key("kind"),
                width=80,
                colour=lambda index: colour_of(value("kind", index)),
            ),
            Column("Columns", columns, key("first"), numeric=True, width=120),
            number("Length", "length", ",", "In residues."),
            number("Probability", "probability", ".2f", "Of just these residues, on this branch."),
            number("Nearby", "nearby", ".2f", "The probability of the same event, give or take five columns."),
            Column("Residues", lambda index: self.history.residues_of(self.history.event(index))[:60].decode()),
            Column(
                "Rival among the samples",
                rival,
                key("rival_probability"),
                "What most often takes its place in the sampled histories, and in what share of them.",
                colour=lambda index: theme().muted,
            ),
        ]

    def show_branch(self, node: int) -> None:
        self._forget_branch()
        self.filter.addItem(f"Branch to {self._scene.tree.names[node][:30]}", node)
        self.filter.setCurrentIndex(len(_FILTERS))

    def _forget_branch(self) -> None:
        if self.filter.currentData() is not None:
            self.filter.setCurrentIndex(0)
        self.filter.removeItem(len(_FILTERS))

    def _follow_project(self) -> None:
        if (history := history_of(self._scene.project)) is not self._history:
            self.table.show_items([])
            self._history = history
            self._forget_branch()
            self._fill()

    def _fill(self) -> None:
        if self._history:
            events, node = self._history.events, self.filter.currentData()
            wanted = _FILTERS[self.filter.currentText()](events) if node is None else events["node"] == node
            self.table.show_items(np.flatnonzero(wanted))

    def _pick(self, items: list[int]) -> None:
        if items:
            pick(self._scene, self.history, items[-1])

    def _follow_selection(self) -> None:
        index = picked_event(self._scene)
        self.table.select_items([] if index is None else [index])
