"""Figures and pictures of a project, from a window that no one sees."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

import numpy as np
from PySide6.QtCore import QCoreApplication, QEvent, QPoint, Qt
from PySide6.QtGui import QFontDatabase

from phylograft.engine.cli.display import NoWindow
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.files import PathLike
from phylograft.engine.core.wording import listed, quoted
from phylograft.engine.project.figure import FigureSettings
from phylograft.engine.project.state import Project
from phylograft.gui.application import application
from phylograft.gui.preferences import open_preferences
from phylograft.gui.scene import schemes
from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.selection import Selection
from phylograft.gui.theme import apply_theme, theme
from phylograft.gui.views.figure import figure_kind, save_sheet, write_figure
from phylograft.gui.views.sheet import Sheet
from phylograft.gui.window import Window

_SCHEMES = dict(zip(("standard", "colour-blind", "chemistry", "conservation", "none"), schemes.SCHEMES))
_WIDEST_WITH_LETTERS, _WIDTH_WITHOUT = 4200, 1800  # pixels of alignment
_TALLEST = 4000
_MOST_DOTS = 250_000_000
_USUAL = FigureSettings()


def render(project: Project, path: PathLike, settings: FigureSettings = _USUAL) -> None:
    """Writes the tree and the alignment as a PNG, SVG or PDF, by PATH's ending."""
    figure_kind(Path(path))
    first, last = settings.column_range(project.reference.alignment.width)
    with unseen_window(settings.theme) as window:
        window.open_project(project)
        scene, sheet = window.scene, window.sheet
        scene.folding.all_ancestors, scene.folding.all_groups = settings.ancestors, settings.every_query or None
        scene.differences_only = settings.differences
        if settings.colours != _USUAL.colours:
            window.use_scheme(_SCHEMES[settings.colours])
        scene.lay_out()
        if settings.select:
            scene.select(_named(scene, settings.select), reveal=True)
        first, last = (
            scene.columns.slot_of_reference[[first, last]] if settings.columns else (0, len(scene.columns) - 1)
        )
        sheet.setParent(None)  # free of the window's layout, it can take any size
        try:
            _frame(sheet, int(first), int(last), settings)
            settle(window)
            save_sheet(sheet, Path(path), min(settings.scale, math.sqrt(_MOST_DOTS / sheet.width() / sheet.height())))
        finally:
            sheet.setParent(window)


def _named(scene: Scene, name: str) -> Selection:
    known = {contig.name: Selection(contig=contig.name) for contig in scene.contigs}
    known |= {query.name: Selection(queries=(query.id,)) for query in scene.project.queries.values()}
    known |= {each: Selection((node,)) for each, node in zip(scene.tree.names, scene.tree.ids.tolist())}
    if name not in known:
        near = get_close_matches(name, known, 3)
        remedy = f"The nearest are {listed(near)}." if near else "Check the name."
        raise PhylograftError(f"No node, query or contig is called {quoted(name)}.", remedy=remedy)
    return known[name]


def _frame(sheet: Sheet, first: int, last: int, settings: FigureSettings) -> None:
    """Sizes the sheet to hold all rows, and the slots from FIRST to LAST."""
    x, y, count = sheet.view.x, sheet.view.y, last - first + 1
    sheet.show_bars, sheet.show_graph, sheet.show_overview = False, bool(settings.select), True
    sheet.ratio, sheet.sizes = settings.scale, {"tree": 260 if count else 500, "graph": 100}
    sheet.sizes["names"] = sheet.names.natural_width(whole=True)
    sheet.setMinimumSize(1, 1)
    sheet.resize(settings.width or 4000, settings.height or 1000)
    sheet.arrange()
    cell = next((size for size in (x.natural, 8) if count * size <= _WIDEST_WITH_LETTERS), 0)
    across = (
        settings.width - sheet.margins()[0] if settings.width else round(count * cell) or _WIDTH_WITHOUT * bool(count)
    )
    down = settings.height - sheet.margins()[1] if settings.height else min(round(y.count * y.natural), _TALLEST)
    sheet.is_figure = True
    sheet.resize(sheet.margins()[0] + max(1, across), sheet.margins()[1] + max(1, down))
    sheet.arrange()
    x.is_snapped = y.is_snapped = False  # the columns that were asked for must fill the width exactly
    x.zoom, y.zoom = x.extent / max(1, count) / x.natural, y.extent / y.count / y.natural
    x.start, y.start = first, 0
    sheet.view.settle()


def photograph(project: Project, path: PathLike, name: str, size: tuple[int, int] = (1600, 960)) -> None:
    """A PNG of the whole window, with a query selected whose placement is worth a look."""
    with unseen_window() as window:
        window.resize(*size)
        window.workspace.reset_layout()
        window.show()
        window.open_project(project, name=name)
        settle(window)
        if len(entries := window.scene.placed.entries):
            query = int(entries["query"][np.argmin(np.abs(entries["entropy"] - 1))])
            window.scene.select(Selection(queries=(query,)), reveal=True)
        settle(window)
        write_figure(Path(path), window.size(), lambda painter, _: window.render(painter, QPoint()), scale=1)


@contextmanager
def unseen_window(look: str = "light") -> Iterator[Window]:
    """With the usual layout, and without touching the user's preferences."""
    application()
    if not QFontDatabase.families():
        raise NoWindow("This computer has no fonts.", remedy="Install one: sudo apt-get install fonts-dejavu-core")
    usual = theme().name
    with tempfile.TemporaryDirectory(prefix="phylograft-") as folder:
        preferences = open_preferences(folder)
        preferences.setValue("theme", look)
        window = Window(preferences, is_seen=False)
        window.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        try:
            yield window
        finally:
            window.shut_down()
            window.deleteLater()
            QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
            apply_theme(usual)


def settle(window: Window) -> None:
    """Until everything on show has been worked out. Panes ask for what they lack as they are painted."""
    while True:
        window.background.wait()
        window.inspector.rebuild()
        QCoreApplication.processEvents()
        for pane in window.sheet.panes:
            pane.grab(pane.rect().intersected(window.rect()))
        if not window.background.is_busy():
            return
