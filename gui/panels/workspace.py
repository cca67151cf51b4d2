"""The page that shows a project: the sheet, the panels under it and the inspector beside them."""

import json
from contextlib import suppress
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QPoint, Qt
from PySide6.QtWidgets import QSplitter

from phylograft.gui.panels import describing
from phylograft.gui.panels.contigs import ContigsPanel
from phylograft.gui.panels.inspector import Inspector
from phylograft.gui.panels.queries import QueriesPanel
from phylograft.gui.panels.records import JobsPanel, NoticesPanel, notices_of
from phylograft.gui.panels.tabs import Panels
from phylograft.gui.views.pane import Hit
from phylograft.gui.views.sheet import Sheet

if TYPE_CHECKING:
    from phylograft.gui.window import Window


class Workspace(QSplitter):
    def __init__(self, window: "Window") -> None:
        super().__init__(childrenCollapsible=False, handleWidth=1)
        self._window, scene = window, window.scene
        self.sheet, self.panels, self.inspector = Sheet(scene), Panels(), Inspector(scene)
        self.wants_whole_screen = False  # on a first start
        self._upright = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=1)
        for splitter, parts in ((self._upright, (self.sheet, self.panels)), (self, (self._upright, self.inspector))):
            for part in parts:
                splitter.addWidget(part)
        self.setStretchFactor(0, 1)
        self.panels.add("queries", "Queries", lambda: QueriesPanel(window), count=lambda: len(scene.project.queries))
        self.panels.add(
            "contigs",
            "Contigs",
            lambda: ContigsPanel(window),
            lambda: scene.project.queries and scene.reference.alignment.width,
            lambda: len(scene.contigs),
        )
        self.panels.add(
            "notices", "Notices", lambda: NoticesPanel(window), count=lambda: len(notices_of(scene.project)), last=True
        )
        self.panels.add("jobs", "Jobs", lambda: JobsPanel(window), last=True)
        describing.add_sections(window, self.inspector)
        self.sheet.menu_requested.connect(self._show_menu)

    def _show_menu(self, hit: Hit, where: QPoint) -> None:
        place = "tree" if hit.node is not None else "alignment" if hit.pane.has_columns else "names"
        self._window.show_context_menu(place, where)

    def reset_layout(self) -> None:
        sheet = self.sheet
        sheet.sizes, sheet.show_graph, sheet.show_overview, sheet.tracks.show_tracks = {}, True, True, True
        for part in (self.panels, self.inspector):
            part.setVisible(True)
        self._upright.setSizes([7400, 2600])
        inspector = 320 if self._window.width() >= 1600 else 270
        self.setSizes([max(600, self._window.width() - inspector), inspector])
        sheet.arrange()

    def save_layout(self) -> None:
        preferences, sheet = self._window.preferences, self.sheet
        preferences.setValue("geometry", self._window.saveGeometry())
        if self._window.has_project:
            shown = [sheet.show_graph, sheet.show_overview, sheet.tracks.show_tracks]
            hidden = [self.panels.isHidden(), self.inspector.isHidden()]
            preferences.setValue("layout", json.dumps({"sizes": sheet.sizes, "shown": shown, "hidden": hidden}))
            preferences.setValue("across", self.saveState())
            preferences.setValue("upright", self._upright.saveState())

    def restore_layout(self) -> None:
        window, preferences, sheet = self._window, self._window.preferences, self.sheet
        geometry = preferences.value("geometry")
        if not (isinstance(geometry, QByteArray) and window.restoreGeometry(geometry)):
            room = window.screen().availableSize()
            window.resize(min(1920, room.width()), min(1080, room.height() - 30))
            self.wants_whole_screen = room.width() <= 1920
        self.reset_layout()
        with suppress(ValueError, TypeError, KeyError, AttributeError):  # a damaged file leaves the usual layout
            layout = json.loads(str(preferences.value("layout", "")))
            sheet.sizes = {part: int(size) for part, size in layout["sizes"].items()}
            sheet.show_graph, sheet.show_overview, sheet.tracks.show_tracks = map(bool, layout["shown"])
            for part, hidden in zip((self.panels, self.inspector), layout["hidden"]):
                part.setHidden(bool(hidden))
        for splitter, key in ((self, "across"), (self._upright, "upright")):
            if isinstance(state := preferences.value(key), QByteArray):
                splitter.restoreState(state)
