"""Each action is declared once; the menus, the toolbar, right-click menus, the start page and Help follow."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar, QWidget

from phylograft.gui.icons import icon
from phylograft.gui.widgets import menu_text, plain_tip

MENUS = ("File", "Edit", "View", "Tree", "Analyse", "Review", "Learn", "Help")
LAST_GROUP = "last"  # stays at the foot of its menu, whatever features add


@dataclass(frozen=True, kw_only=True)
class Declaration:
    title: str
    handler: Callable[[], object]
    menu: str  # "File/Export" is a submenu
    group: str = ""  # groups are set apart by lines
    shortcut: str | tuple[str, ...] = ""
    icon: str = ""
    tip: str = ""
    toolbar: str = ""  # the text of its button, if it has one
    enabled: Callable[[], object] | None = None
    checked: Callable[[], object] | None = None
    context: tuple[str, ...] = ()  # the places whose right-click menus offer it
    start: str = ""  # its line on the start page, if it has one
    needs_project: bool = True
    edits: bool = False  # it must wait while a job runs


class Actions(QObject):
    def __init__(self, owner: QWidget, allowed: Callable[[Declaration], bool]) -> None:
        super().__init__(owner)
        self.declared: dict[str, Declaration] = {}
        self.made: dict[str, QAction] = {}
        self.menus: dict[str, QMenu] = {}
        self._owner, self._allowed = owner, allowed

    def add(self, name: str, declaration: Declaration) -> QAction:
        if name in self.declared or declaration.menu.split("/")[0] not in MENUS:
            raise ValueError(f"the action {name!r} is declared twice, or in a menu that does not exist")
        action = QAction(self)
        keys = (declaration.shortcut,) if isinstance(declaration.shortcut, str) else declaration.shortcut
        action.setShortcuts([QKeySequence(key) for key in keys if key])
        action.setCheckable(declaration.checked is not None)
        action.setIconText(menu_text(declaration.toolbar or declaration.title))
        action.setIconVisibleInMenu(False)
        action.setStatusTip(declaration.tip)
        self.retitle(action, declaration.title)
        action.triggered.connect(lambda: self._run(declaration))
        self._owner.addAction(action)
        self.declared[name], self.made[name] = declaration, action
        return action

    def retitle(self, action: QAction, title: str) -> None:
        action.setText(menu_text(title))
        heading = title.rstrip("…") + (f"  ({keys_of(action)})" if keys_of(action) else "")
        action.setToolTip(plain_tip(f"{heading}\n{action.statusTip()}".strip()))

    def _run(self, declaration: Declaration) -> None:
        try:
            declaration.handler()
        finally:
            self.refresh()

    def refresh(self) -> None:
        for name, declaration in self.declared.items():
            allowed = self._allowed(declaration)
            self.made[name].setEnabled(allowed and (declaration.enabled is None or bool(declaration.enabled())))
            if declaration.checked:
                self.made[name].setChecked(bool(declaration.checked()))

    def paint_icons(self) -> None:
        for name, declaration in self.declared.items():
            if declaration.icon:
                self.made[name].setIcon(icon(declaration.icon))

    def menu(self, path: str) -> QMenu:
        if path not in self.menus:
            self.menus[path] = QMenu(menu_text(path.rpartition("/")[2]), self._owner)
            self.menus[path].aboutToShow.connect(self.refresh)
        return self.menus[path]

    def fill(self, bar: QMenuBar) -> None:
        bar.clear()
        for title in MENUS:
            if not self._filled(title).isEmpty():
                self.menu(title).setTitle(f"&{title}")
                bar.addMenu(self.menu(title))

    def _filled(self, path: str) -> QMenu:
        menu = self.menu(path)
        menu.clear()
        groups: dict[str, list[QAction]] = {}
        submenus = set()
        for name, declaration in self.declared.items():
            if declaration.menu == path:
                groups.setdefault(declaration.group, []).append(self.made[name])
            elif declaration.menu.startswith(f"{path}/"):
                inner = f"{path}/{declaration.menu.removeprefix(f'{path}/').split('/')[0]}"
                if inner not in submenus:
                    submenus.add(inner)
                    groups.setdefault(declaration.group, []).append(self._filled(inner).menuAction())
        for group in sorted(groups, key=lambda group: group == LAST_GROUP):
            if not menu.isEmpty():
                menu.addSeparator()
            menu.addActions(groups[group])
        return menu

    def context_menu(self, place: str, parent: QWidget) -> QMenu:
        """What can be done to the selection now."""
        self.refresh()
        menu, last = QMenu(parent), None
        for name, declaration in self.declared.items():
            if place in declaration.context and self.made[name].isEnabled():
                if last not in (None, (declaration.menu, declaration.group)):
                    menu.addSeparator()
                last = (declaration.menu, declaration.group)
                self.made[name].setShortcutVisibleInContextMenu(True)
                menu.addAction(self.made[name])
        return menu

    def shortcuts(self) -> Iterator[tuple[str, list[tuple[str, str]]]]:
        """For each menu, the keys and the titles of its actions that have keys."""
        for title in MENUS:
            lines = [
                (keys_of(self.made[name]), declaration.title.rstrip("…"))
                for name, declaration in self.declared.items()
                if declaration.menu.split("/")[0] == title and declaration.shortcut
            ]
            if lines:
                yield title, lines


def keys_of(action: QAction) -> str:
    return action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
