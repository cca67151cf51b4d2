"""The inspector: sections about the selection, each from whoever knows something of it."""

from collections.abc import Callable

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QScrollArea

from phylograft.gui.panels.sections import Section, lay_out
from phylograft.gui.scene.scene import Scene

Describer = Callable[[Scene], Section | None]

_SOON, _WHILE_LIVE = 15, 900  # ms


class Inspector(QScrollArea):
    def __init__(self, scene: Scene) -> None:
        super().__init__(widgetResizable=True)
        self._scene = scene
        self._describers: list[tuple[int, Describer]] = []
        self._shown_for = scene.selection
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.rebuild)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMinimumWidth(220)
        scene.selection_changed.connect(self.refresh)
        scene.laid_out.connect(self._refresh_at_leisure)
        scene.derived.changed.connect(self._refresh_at_leisure)

    def add_section(self, describe: Describer, order: int = 50) -> None:
        self._describers.append((order, describe))
        self._describers.sort(key=lambda entry: entry[0])

    def refresh(self) -> None:
        self._timer.start(_SOON)  # afresh, so that the sheet is painted first

    def _refresh_at_leisure(self) -> None:
        if not self._timer.isActive():
            self._timer.start(_WHILE_LIVE if self._scene.is_live else _SOON)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def rebuild(self) -> None:
        self._timer.stop()
        if not self.isVisible():
            return
        sections = [section for _, describe in self._describers if (section := describe(self._scene))]
        place = self.verticalScrollBar().value() if self._shown_for == self._scene.selection else 0
        self._shown_for = self._scene.selection
        if (old := self.takeWidget()) is not None:
            old.setParent(self)  # a link of its own may still be running, inside a dialog
            old.deleteLater()
        self.setWidget(lay_out(sections))
        self.verticalScrollBar().setValue(place)
