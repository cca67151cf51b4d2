"""The view of a comparison: what has changed from a file, or from the project as it was opened, to now."""

from functools import partial
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QComboBox, QScrollArea, QSplitter, QWidget

from phylograft.engine.core.jobs import Job, Update
from phylograft.engine.project.comparing.comparison import Comparison, compare_job
from phylograft.engine.project.comparing.wording import Difference, differences, summary, verdict, write_differences
from phylograft.engine.project.repeating import UNSAVED, command_line
from phylograft.engine.project.state import Project
from phylograft.gui.dialogs.files import ask_file, ask_save
from phylograft.gui.menus.exporting import write_file
from phylograft.gui.panels.sections import Fact, Link, Part, Section, Text, lay_out
from phylograft.gui.panels.table import Column, Table
from phylograft.gui.scene.selection import Selection
from phylograft.gui.theme import theme
from phylograft.gui.views.drawing import pen
from phylograft.gui.views.pane import Pane
from phylograft.gui.widgets import button, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_ALL = "All changes"


class _Compared(NamedTuple):
    old: Path | Project
    new: Project
    comparison: Comparison
    differences: list[Difference]


def install(window: "Window") -> None:
    comparing = _Comparing(window)
    add = partial(window.add_action, menu="Review", group="release")
    add(
        "compare.file",
        "Compare with an earlier file…",
        comparing.ask,
        shortcut="Ctrl+Shift+D",
        tip="Rows added and removed, homologies changed and where, placements moved, trees changed.",
    )
    add(
        "compare.opened",
        "Compare with the project as opened",
        lambda: comparing.start(window.document.project_at(0)),
        shortcut="Ctrl+Alt+D",
        enabled=lambda: window.document.position,
    )
    window.panels.add("changes", "Changes", partial(ChangesPanel, window, comparing), lambda: comparing.shown)
    window.opened.connect(comparing.close)
    window.add_legend(
        "Curation", "Realigned", "In a comparison: residues that have left their old homologues.", _outline
    )


class _Comparing:
    def __init__(self, window: "Window") -> None:
        self._window = window
        self.shown: _Compared | None = None

    def ask(self) -> None:
        if path := ask_file(self._window, "An earlier project or alignment"):
            self.start(path)

    def start(self, old: Path | Project) -> None:
        window, new, document = self._window, self._window.project, self._window.document

        def job(stop: Event) -> Job[_Compared]:
            for update in compare_job(old, new, stop):
                found = update.result
                yield Update(
                    update.stage, result=_Compared(old, new, found, list(differences(found))) if found else None
                )

        def show(compared: _Compared) -> None:
            if window.document is document:
                self.shown = compared
                window.panels.open("changes").show_comparison(compared)
                if notices := compared.comparison.notices:
                    window.banner.post("compared", " ".join(map(str, notices)))

        command = command_line("diff", old if isinstance(old, Path) else "OLD", document.path or UNSAVED)
        window.jobs.start(f"Compare with {_name_of(old)}", job, show, command=command, exclusive=False)

    def close(self) -> None:
        self.shown = None
        self._window.refresh()


def _name_of(old: Path | Project) -> str:
    return old.name if isinstance(old, Path) else "the project as opened"


def _outline(painter: QPainter, box: QRectF) -> None:
    painter.setPen(pen(theme().danger, 2))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(box.adjusted(1, 1, -1, -1))


class ChangesPanel(QSplitter):
    def __init__(self, window: "Window", comparing: _Comparing) -> None:
        super().__init__(childrenCollapsible=False, handleWidth=1)
        self._window, self._comparing, self._scene = window, comparing, window.scene
        self._lines: list[Difference] = []
        self._places: dict[str, Selection] = {}  # by the row's name
        self._broken: dict[str, list[tuple[int, int]]] = {}  # columns, by the row's name
        self._was_current = True
        self.table = Table(
            [
                Column(
                    "Change", lambda at: self._lines[at].kind, colour=lambda at: theme().danger * self._lines[at].breaks
                ),
                Column("Row", lambda at: self._lines[at].row, width=190),
                Column("Before → now", lambda at: self._lines[at].detail),
            ],
            "Nothing has changed.",
        )
        self.about, self.kind = QScrollArea(widgetResizable=True), QComboBox()
        self.kind.setAccessibleName("Which changes")
        self.kind.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.tools = QWidget()
        self.tools.setLayout(
            row(self.kind, button("Export…", self._export, "link"), button("Close", comparing.close, "link"))
        )
        self.addWidget(self.about)
        self.addWidget(self.table)
        self.setSizes([450, 600])
        self.kind.currentTextChanged.connect(self._list)
        self.table.picked.connect(self._pick)
        window.changed.connect(self._follow)
        window.panels.currentChanged.connect(window.sheet.alignment.update)
        window.sheet.alignment.overlays.append(self._draw)

    @property
    def _is_current(self) -> bool:
        shown = self._comparing.shown
        return shown is not None and shown.new is self._window.project

    def show_comparison(self, compared: _Compared) -> None:
        project, self._lines = compared.new, compared.differences
        tree, ids = project.reference.tree, project.reference.column_ids
        named = {line.row for line in self._lines}
        self._places = {tree.labels[leaf]: Selection((int(tree.ids[leaf]),)) for leaf in tree.leaves.tolist()}
        self._places |= {
            one.name: Selection(queries=(one.id,)) for one in project.queries.values() if one.name in named
        }
        self._broken = {}
        for stretch in compared.comparison.homologies.stretches:
            if stretch.breaks and stretch.new_columns:
                first, last = ids[np.array(stretch.new_columns) - 1].tolist()
                self._broken.setdefault(stretch.row, []).append((first, last))
        self.table.show_items(())
        self.kind.clear()
        self.kind.addItems([_ALL, *dict.fromkeys(line.kind for line in self._lines)])
        self._describe(compared)
        self._window.sheet.alignment.update()

    def _follow(self) -> None:
        if self._comparing.shown and self._was_current != self._is_current:
            self._describe(self._comparing.shown)

    def _describe(self, compared: _Compared) -> None:
        self._was_current, found = self._is_current, compared.comparison
        parts: list[Part] = [Text(verdict(found), "good" if found.holds() else "danger")]
        if not self._is_current:
            parts.insert(
                0, Link("The project has changed since. Compare again", partial(self._comparing.start, compared.old))
            )
        parts += [Fact(*line) for line in summary(found)]
        self.about.setWidget(lay_out([Section("", [*parts, Fact("Since", _name_of(compared.old))])]))

    def _list(self, kind: str) -> None:
        self.table.show_items([at for at, line in enumerate(self._lines) if kind in (_ALL, line.kind)])

    def _pick(self, chosen: list[int]) -> None:
        if not chosen or not (shown := self._comparing.shown):
            return
        line, project, columns = self._lines[chosen[-1]], self._window.project, None
        place = self._places.get(line.row)
        if not place or not (
            place.query in project.queries or (place.nodes and self._scene.tree.has_id(place.nodes[0]))
        ):
            self._window.say(f"{line.row} is not in this project.")
            return
        if line.stretch and line.stretch.new_columns:
            first, last = shown.new.reference.column_ids[np.array(line.stretch.new_columns) - 1].tolist()
            columns = (first, last) if self._scene.columns.span((first, last)) else None
        self._scene.select(Selection(place.nodes, place.queries, columns=columns), reveal=True)

    def _export(self) -> None:
        shown = self._comparing.shown
        if shown and (path := ask_save(self._window, "Export the changes", "changes.tsv", {".tsv": "Table"})):
            write_file(self._window, path, lambda _, target: write_differences(shown.comparison, target))

    def _draw(self, painter: QPainter, pane: Pane) -> None:
        if not (self.isVisible() and self._is_current and self._broken and pane.view.y.size >= 3):
            return
        for at in pane.view.y.visible:
            for columns in self._broken.get(self._scene.row_name(at), ()):
                if span := self._scene.columns.span(columns):
                    _outline(painter, self._window.sheet.alignment.cell_rect(at, span[0], 1, span[1] - span[0] + 1))
