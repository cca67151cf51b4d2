"""Searching a genome alignment in the window. The hits of an open project are also its placed queries, so choosing one
selects it in the tree and the alignment."""

from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from phylograft.engine.core.wording import counted
from phylograft.engine.search.hits import Reading
from phylograft.gui.dialogs.files import ask_save
from phylograft.gui.features.search.board import Board, place_of
from phylograft.gui.features.search.listing import EVALUE_TIP, GAIN_TIP, IDENTITY_TIP
from phylograft.gui.features.search.pages import HitsPanel, SearchPage
from phylograft.gui.features.search.query_map import SURE
from phylograft.gui.features.search.running import Runner, show_project
from phylograft.gui.menus.exporting import write_file
from phylograft.gui.panels.sections import Fact, Part, Section, Text
from phylograft.gui.scene.scene import Scene
from phylograft.gui.scene.selection import Selection
from phylograft.gui.theme import CATEGORY_COLOURS, mix, theme
from phylograft.gui.views import pane
from phylograft.gui.views.drawing import fill_rects

if TYPE_CHECKING:
    from phylograft.gui.window import Window


def install(window: "Window") -> None:
    board = Board(window, window.project.reference.tree)
    runner = Runner(window, board)
    link = _Link(window, board, runner)
    window.add_page("search", lambda: SearchPage(window, board))
    window.panels.add("hits", "Hits", lambda: HitsPanel(window, board), lambda: board.search, lambda: len(board.hits))
    window.inspector.add_section(link.section, order=12)
    window.sheet.alignment.tips.append(link.describe_column)

    about = "Find local matches in a multi-genome alignment, and place them"
    details = {"menu": "Analyse", "group": "search", "needs_project": False}
    title = "Search a genome alignment…"
    window.add_action("search.run", title, runner.ask, icon="find", tip=about, start=about, edits=True, **details)
    window.add_action(
        "search.overview",
        "Overview of the hits",
        lambda: window.show_page("search"),
        enabled=lambda: board.search or runner.is_live,
        **details,
    )
    details = {"menu": "File/Export", "group": "search", "needs_project": False}
    window.add_action(
        "search.export", "All files of the search…", runner.export, enabled=lambda: runner.last, **details
    )
    window.add_action("search.table", "Hits as listed…", link.export_listed, enabled=lambda: board.search, **details)
    meaning = f"A hit along its query, in the colour of its branch. Pale if that has a weight under {SURE}."
    window.add_legend("Search", "Hit", meaning, _draw_key)
    keys = [
        ("Wheel", "Zoom the map"),
        ("Drag", "Move along the query"),
        ("Double click", "Open a hit in the alignment"),
    ]
    window.add_help("Map of a search's hits", keys)


def _draw_key(painter: QPainter, box: QRectF) -> None:
    for half, shade in enumerate((CATEGORY_COLOURS[0], mix(CATEGORY_COLOURS[1], theme().base, 0.55))):
        fill_rects(painter, shade, box.left() + half * box.width() / 2, box.center().y() - 5, box.width() / 2 - 1, 10)


class _Link:
    """Keeps the board and the rest of the window in step."""

    def __init__(self, window: "Window", board: Board, runner: Runner) -> None:
        self._window, self._board, self._runner, self._scene = window, board, runner, window.scene
        self._hit_of_row: dict[int, int] = {}
        self._has_set_mass = False
        window.opened.connect(self._follow_opening)
        window.changed.connect(lambda *_: self._follow_project())
        window.scene.selection_changed.connect(self._follow_selection)
        board.chosen.connect(self._select)
        board.opened.connect(self._open)
        board.changed.connect(self._show_mass)

    def _follow_opening(self) -> None:
        self._runner.last = None
        self._follow_project()
        if self._board.search:
            self._window.panels.open("hits")

    def _follow_project(self) -> None:
        project, board = self._window.project, self._board
        search = project.analyses.get("search")
        if not self._runner.is_live and (search is not board.search or project.reference.tree is not board.tree):
            show_project(self._window, board)
            self._window.refresh()
        # An edit may have removed a hit's query, and another query may have taken its identifier since.
        rows = enumerate(zip(search.rows, search.hits)) if search else ()
        self._hit_of_row = {
            row: at
            for at, (row, hit) in rows
            if row in project.queries and project.queries[row].description == hit.locus.region
        }

    def _row_of(self, hit: int | None) -> int | None:
        search = self._board.search
        return search.rows[hit] if search and hit is not None and search.rows[hit] in self._hit_of_row else None

    def _follow_selection(self) -> None:
        if self._board.search and (hit := self._hit_of_row.get(self._scene.selection.query)) is not None:  # type: ignore[arg-type]
            self._board.choose(hit)

    def _select(self) -> None:
        if (row := self._row_of(self._board.current)) is not None and self._scene.selection.query != row:
            self._scene.select(Selection(queries=(row,)), reveal=True)

    def _open(self, hit: int) -> None:
        self._board.choose(hit)
        if self._runner.is_live:
            self._window.say("A hit can be opened once the search has ended. Stop keeps the hits so far.")
        elif (row := self._row_of(hit)) is None:
            self._window.say("This hit has no row in the project.")
        else:
            self._window.show_page("work")
            self._window.panels.open("hits")
            self._scene.select(Selection(queries=(row,)))
            self._scene.reveal(self._scene.selection, centre=True)

    def _show_mass(self) -> None:
        """The sheet's tree sums only the hits that pass the filters."""
        board = self._board
        is_filtered = bool(board.search) and len(board.shown) < len(board.hits)
        if is_filtered or self._has_set_mass:
            self._window.sheet.tree.mass, self._has_set_mass = board.mass if is_filtered else None, is_filtered
            self._window.sheet.tree.update()

    def export_listed(self) -> None:
        from phylograft.engine.project.search_files import write_bed, write_hit_table

        board, kinds = self._board, {".tsv": "BLAST's table, with branches", ".bed": "BED"}
        assert board.search
        names, hits = [board.search.names[at] for at in board.shown], [board.hits[at] for at in board.shown]
        if (path := ask_save(self._window, "Export the hits that are listed", "hits.tsv", kinds)) is None:
            return
        if path.suffix == ".bed":
            write_file(self._window, path, lambda _, path: write_bed(zip(names, hits), path))
        else:
            write_file(self._window, path, lambda project, path: write_hit_table(hits, project.reference.tree, path))

    def section(self, scene: Scene) -> Section | None:
        board, at = self._board, self._hit_of_row.get(scene.selection.query)  # type: ignore[arg-type]
        if at is None or not board.search:
            return None
        hit = board.hits[at]
        parts: list[Part] = [
            Fact("In the query", f"{hit.start + 1:,}–{hit.stop:,} of {board.search.lengths[hit.query]:,}"),
            Fact("Locus", place_of(hit)),
            Fact("E-value", f"{hit.evalue:.2g}", EVALUE_TIP),
            Fact("Identity there", f"{hit.locus.identity:.0%}", IDENTITY_TIP),
        ]
        if hit.ancestor and hit.living:
            parts += [
                Fact("Best ancestor", self._reading(hit.ancestor)),
                Fact("Best living", self._reading(hit.living)),
            ]
            parts.append(Fact("Ancestor's gain", f"{hit.ancestral_gain:+.1f} bits", GAIN_TIP))
            parts.append(Text("The row is the DNA of the sequence that matches the protein best.", "muted"))
        return Section("Fossil gene" if board.search.is_fossil(hit) else "Hit", parts)

    def _reading(self, reading: Reading) -> str:
        damage = f"{counted(reading.frameshifts, 'frameshift')}, {counted(reading.stops, 'stop')}"
        return (
            f"{self._board.branch_name(reading.node)}: {reading.bits:,.0f} bits, {damage}" if reading.node >= 0 else ""
        )

    def describe_column(self, under: pane.Hit) -> str:
        """Its place in the reference genome."""
        search, project = self._board.search, self._window.project
        if not search or under.slot is None or "search" in project.stale:
            return ""
        column, alignment = int(self._scene.columns.ids[under.slot]), project.reference.alignment
        for excerpt in search.excerpts:
            if 0 <= column - excerpt.column < excerpt.width and excerpt.species in alignment.names:
                letters = alignment.letters[alignment.names.index(excerpt.species), excerpt.column : column + 1]
                return f"{excerpt.contig}:{excerpt.start + int(np.isin(letters, list(b'-?'), invert=True).sum()):,}"
        return ""
