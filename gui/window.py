"""The main window: one document, its scene, and the hooks through which menus and features add themselves."""

import pkgutil
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from PySide6.QtCore import QPoint, QRectF, QSettings, QTimer, Signal
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QMainWindow, QStackedWidget, QWidget

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.tree import Tree
from phylograft.engine.project.document import Document
from phylograft.engine.project.state import Project
from phylograft.gui import features
from phylograft.gui.actions import Actions, Declaration
from phylograft.gui.icons import icon
from phylograft.gui.jobs import Jobs
from phylograft.gui.legend import LegendLine, standard_legend
from phylograft.gui.menus import editing, exporting, extending, files, helping, tagging, viewing
from phylograft.gui.merging import merged
from phylograft.gui.panels.banner import Banner
from phylograft.gui.panels.start import StartPage
from phylograft.gui.panels.status import StatusBar
from phylograft.gui.panels.table import Column
from phylograft.gui.panels.toolbar import Toolbar
from phylograft.gui.panels.workspace import Workspace
from phylograft.gui.preferences import chosen_theme, name_of, open_preferences
from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.schemes import Scheme
from phylograft.gui.theme import apply_theme
from phylograft.gui.widgets import column


def _placeholder() -> Project:
    """Stands in until something is opened, so that nothing has to ask whether there is a project."""
    tree = Tree.from_parents([2, 2, -1], [1.0, 1.0, 0.0], ["a", "b", ""])
    return Project(Reference.matching(Alignment.from_rows({"a": "A", "b": "A"}), tree))


class Window(QMainWindow):
    started = Signal()  # once, after the first paint
    opened = Signal()  # another document
    changed = Signal(object, object)  # the project before and after
    saved = Signal(object)  # the path
    closing = Signal()
    theme_changed = Signal()

    def __init__(self, preferences: QSettings | None = None, is_seen: bool = True) -> None:
        """A window that is not seen only makes figures: it never emits `started`."""
        super().__init__()
        self.preferences = preferences or open_preferences()
        apply_theme(chosen_theme(self.preferences))
        self.document = Document(_placeholder())
        self.has_project = False
        self.name = ""  # of the document
        self.openers: list[Callable[[list[Path]], bool]] = []
        self.save_guards: list[Callable[[Path], bool]] = []
        self.query_columns: list[Column] = []  # of the table of queries; an item is a query's identifier
        self.query_filters: dict[str, Callable[[Scene], Iterable[int]]] = {}
        self.legend = standard_legend()
        self.key_help: dict[str, list[tuple[str, str]]] = {}
        self._page_makers: dict[str, Callable[[], QWidget]] = {"start": lambda: StartPage(self)}
        self._is_built, self._has_painted = False, not is_seen

        self.scene = Scene(self.project, self)
        self.background = self.scene.background
        self.jobs = Jobs(self)
        self.registry = Actions(self, self._allows)
        self.commands = self.registry.made
        self.workspace = Workspace(self)
        self.sheet, self.panels, self.inspector = self.workspace.sheet, self.workspace.panels, self.workspace.inspector
        self.page_name, self._pages = "start", dict[str, QWidget](work=self.workspace)
        self._stack, self.banner, self.status = QStackedWidget(), Banner(), StatusBar(self)
        self._stack.addWidget(self.workspace)
        self.toolbar = Toolbar(self)
        self.addToolBar(self.toolbar)
        self.setCentralWidget(middle := QWidget())
        middle.setLayout(column(self.banner, self._stack, spacing=0))
        self.setStatusBar(self.status)
        self.setAcceptDrops(True)
        self.setWindowIcon(icon("phylograft", size=64))

        self.filing = files.Filing(self)
        for part in (files, exporting, editing, viewing, tagging, extending, helping):
            part.install(self)
        for feature in sorted(module.name for module in pkgutil.iter_modules(features.__path__)):
            if not feature.startswith("_"):
                import_module(f"{features.__name__}.{feature}").install(self)
        self._build()
        self.jobs.changed.connect(self._leave_live)
        for signal in (self.scene.selection_changed, self.scene.laid_out, self.jobs.changed):
            signal.connect(self.refresh)
        self.workspace.restore_layout()
        self.show_page("start")

    # The document

    @property
    def project(self) -> Project:
        return self.document.project

    def open_project(self, project: Project, path: Path | None = None, name: str = "", unsaved: bool = False) -> None:
        """Replaces the document without asking: see `may_discard`. UNSAVED says that no file holds this project."""
        self.document = Document(project, path)
        if unsaved:
            self.document.mark_saved(path, _placeholder())  # type: ignore[arg-type]
        self.document.listeners.append(self._follow_document)
        named_by = path or next((Path(each.path) for each in project.inputs), Path("Untitled"))
        self.has_project, self.name = True, name or name_of(named_by)
        self.banner.clear()
        self.scene.set_project(project, fresh=True)
        self.show_page("work")
        self.sheet.reset()
        self.opened.emit()

    def close_project(self) -> None:
        """Without asking: see `may_discard`."""
        self.open_project(_placeholder())
        self.has_project = False
        self.show_page("start")

    def commit(self, title: str, project: Project) -> None:
        """One step of undo."""
        old, new = self.project, project
        if (
            new.reference.alignment is not old.reference.alignment
            or new.reference.tree is not old.reference.tree
            or new.extension is not old.extension
            or (new.queries is not old.queries and new.queries.keys() != old.queries.keys())
        ):
            self.jobs.require_idle()
        self.document.commit(title, project)

    def commit_result(self, title: str, before: Project, after: Project) -> None:
        """For a job that began with BEFORE: tags, notes and decisions that were made meanwhile are kept."""
        self.document.commit(title, merged(before, after, self.project))

    def open_paths(self, paths: Iterable[str | Path]) -> None:
        self.filing.open([Path(path) for path in paths])

    def may_discard(self) -> bool:
        """Asks about unsaved changes, and saves them if the user says so."""
        return self.filing.may_discard()

    def save(self) -> bool:
        return self.filing.save()

    def extend(self) -> None:
        extending.run(self)

    def _follow_document(self, before: Project, after: Project) -> None:
        self.scene.set_project(after)
        self.changed.emit(before, after)

    def _leave_live(self) -> None:
        """After a run that ended with no result, its half-made rows must go."""
        if self.scene.has_leftovers:
            self.scene.set_project(self.project)

    # Hooks

    def add_action(self, name: str, title: str, handler: Callable[[], object], **details: Any) -> QAction:
        """DETAILS are the fields of `Declaration`."""
        action = self.registry.add(name, Declaration(title=title, handler=handler, **details))
        if self._is_built:
            self._build()
            self.refresh()
        return action

    def act(self, name: str) -> None:
        self.registry.refresh()
        self.commands[name].trigger()

    def add_page(self, name: str, make: Callable[[], QWidget]) -> None:
        self._page_makers[name] = make

    def show_page(self, name: str) -> Any:
        """ "work" is the workspace, or the start page while nothing is open."""
        self.page_name = name = "start" if name == "work" and not self.has_project else name
        if name not in self._pages:
            self._pages[name] = self._page_makers[name]()
            self._stack.addWidget(self._pages[name])
        self._stack.setCurrentWidget(self._pages[name])
        self.toolbar.setVisible(name == "work")
        self.status.follow_page()
        (self.sheet if name == "work" else self._pages[name]).setFocus()
        self.refresh()
        return self._pages[name]

    def add_scheme(self, scheme: Scheme) -> None:
        viewing.add_scheme(self, scheme)

    def use_scheme(self, scheme: Scheme) -> None:
        self.scene.scheme = scheme
        self.scene.restyled.emit()
        self.inspector.refresh()
        self.refresh()

    def add_legend(self, group: str, name: str, meaning: str, draw: Callable[[QPainter, QRectF], object]) -> None:
        self.legend.append(LegendLine(group, name, meaning, draw))

    def add_help(self, heading: str, keys: Sequence[tuple[str, str]]) -> None:
        self.key_help.setdefault(heading, []).extend(keys)

    def say(self, text: str) -> None:
        self.status.say(text)

    def show_context_menu(self, place: str, where: QPoint) -> None:
        menu = self.registry.context_menu(place, self)
        menu.aboutToHide.connect(menu.deleteLater)
        if not menu.isEmpty():
            menu.popup(where)

    def set_theme(self, name: str) -> None:
        """ "light", "dark" or "system"."""
        self.preferences.setValue("theme", name)
        apply_theme(chosen_theme(self.preferences))
        self.registry.paint_icons()
        self.scene.restyled.emit()
        self.inspector.refresh()
        self.theme_changed.emit()

    def refresh(self) -> None:
        """Asks every action and panel again whether it applies."""
        self.registry.refresh()
        self.panels.refresh()
        modified = " •" if self.document.is_modified else ""
        self.setWindowTitle(f"{self.name}{modified} — Phylograft" if self.has_project else "Phylograft")

    def _build(self) -> None:
        self._is_built = True
        self.registry.fill(self.menuBar())
        self.registry.paint_icons()
        self.toolbar.fill()

    def _allows(self, declaration: Declaration) -> bool:
        if declaration.edits and self.jobs.is_busy:
            return False
        return not declaration.needs_project or self.page_name == "work"

    # Events

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self._has_painted:
            self._has_painted = True
            QTimer.singleShot(0, self, self.started.emit)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.acceptProposedAction()
        QTimer.singleShot(0, self, lambda: self.filing.take_dropped(paths))  # the file manager must not wait

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.filing.may_close():
            self.workspace.save_layout()
            self.shut_down()
        else:
            event.ignore()

    def shut_down(self) -> None:
        """Ends all work without a question."""
        self.hide()
        self.closing.emit()
        self.jobs.close()
        self.scene.end_live()
        self.background.close()
        self.preferences.sync()
