"""The toolbar: the main job from left to right, the features' buttons, and then the view's."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QToolBar, QToolButton, QWidget

from phylograft.gui.icons import ICON_SIZE, icon
from phylograft.gui.panels.finder import Finder
from phylograft.gui.theme import theme
from phylograft.gui.widgets import tool_button

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_MAIN = (("file.open", "file.save"), ("edit.undo", "edit.redo"), ("file.add", "tags.add"))
_RUNNING = ("extend.run", "extend.stop", "extend.settings")
_ZOOM = ("view.out", "view.in", "view.all", "view.letters")
_BESIDE, _ICON_ONLY = Qt.ToolButtonStyle.ToolButtonTextBesideIcon, Qt.ToolButtonStyle.ToolButtonIconOnly


class Toolbar(QToolBar):
    def __init__(self, window: "Window") -> None:
        super().__init__("Toolbar", movable=False)
        self._window = window
        self._named: list[QToolButton] = []  # those with text, the first to give it up first
        self._run: QToolButton | None = None
        self.finder = Finder(window)
        self._finder_action = self.addWidget(self.finder)
        self.setIconSize(QSize(ICON_SIZE, ICON_SIZE))
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        window.theme_changed.connect(self.fill)

    def fill(self) -> None:
        for action in self.actions():
            self.removeAction(action)
        declared = self._window.registry.declared
        own = {name for group in (*_MAIN, _RUNNING) for name in group}
        others = [name for name, declaration in declared.items() if declaration.toolbar and name not in own]
        buttons: dict[str, QToolButton] = {}
        for group in filter(None, (*_MAIN, _RUNNING, others)):
            buttons |= {name: self._add(name) for name in group}
            self.addSeparator()
        export = self._add_menu("File/Export", "export", "Export")
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(gap)
        for name in _ZOOM:
            self._add(name)
        colours = self._add_menu("View/Colours", "colours", "Colours")
        self.addAction(self._finder_action)
        self._run = buttons["extend.run"]
        self._run.setProperty("role", "primary")
        self._window.commands["extend.run"].setIcon(icon("run", theme().on_accent))
        self._run.style().polish(self._run)
        spare = ("file.open", "extend.stop", *reversed(others), "tags.add", "file.add")
        self._named = [colours, *(buttons[name] for name in spare), export]
        self._fit()

    def _add(self, name: str) -> QToolButton:
        self.addAction(self._window.commands[name])
        made = self.widgetForAction(self._window.commands[name])
        assert isinstance(made, QToolButton)
        declaration = self._window.registry.declared[name]
        made.setToolButtonStyle(_BESIDE if declaration.toolbar else _ICON_ONLY)
        return made

    def _add_menu(self, path: str, picture: str, text: str) -> QToolButton:
        made = tool_button(text)
        made.setText(text)
        made.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        made.setIcon(icon(picture))
        made.setMenu(self._window.registry.menu(path))
        made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.addWidget(made)
        return made

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()
        super().resizeEvent(event)

    def _fit(self) -> None:
        """In a narrow window, buttons lose their text rather than go out of sight."""
        for each in self._named:
            each.setToolButtonStyle(_BESIDE)
        excess = self.sizeHint().width() - self.width()
        for each in self._named:
            if excess > 0 and not each.icon().isNull():
                excess -= each.sizeHint().width()
                each.setToolButtonStyle(_ICON_ONLY)
                excess += each.sizeHint().width()
