"""Two arrangements of a search's views: a page of its own, which fills while it runs, and a tab under the alignment."""

from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QWidget

from phylograft.engine.core.wording import counted
from phylograft.gui.features.search.board import Board
from phylograft.gui.features.search.branch_sums import BranchSums
from phylograft.gui.features.search.listing import HitList
from phylograft.gui.features.search.query_map import QueryMap
from phylograft.gui.widgets import button, column, label, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window


def _split(way: Qt.Orientation, parts: dict[QWidget, int], stretching: int) -> QSplitter:
    splitter = QSplitter(way, childrenCollapsible=False, handleWidth=1)
    for part in parts:
        splitter.addWidget(part)
    splitter.setStretchFactor(stretching, 1)
    splitter.setSizes(list(parts.values()))
    return splitter


class SearchPage(QWidget):
    def __init__(self, window: "Window", board: Board) -> None:
        super().__init__()
        self._window, self._board = window, board
        self.list, self.map, self.sums = HitList(board), QueryMap(board), BranchSums(board)
        self._title, self._about = label("", "title"), label("", "muted")
        self._about.setMinimumWidth(1)
        self._stop = button("Stop", window.jobs.stop)
        self._open = button("Open in the alignment", self._open_current, "primary")
        across, upright = Qt.Orientation.Horizontal, Qt.Orientation.Vertical
        top = _split(across, {self.map: 800, self.list.histogram: 240}, 0)
        right = _split(upright, {top: 170, self.list: 480}, 1)
        heading = row(self._title, self._about, None, self.list.tools, self._stop, self._open, margin=10, spacing=12)
        self.setLayout(column(heading, body := _split(across, {self.sums: 300, right: 1060}, 1), spacing=0))
        body.setSizePolicy(self.sizePolicy().Policy.Expanding, self.sizePolicy().Policy.Expanding)
        self.setFocusProxy(self.list)
        board.changed.connect(self._refresh)
        window.jobs.progressed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        board, search = self._board, self._board.search
        running = self._window.jobs.running
        if search:
            matched = len(search.lengths) - len(search.misses)
            about = f"for {matched:,} of {counted(len(search.lengths), 'query', 'queries')}"
            about += f"; {counted(len(search.fossils), 'fossil gene')}" if search.has_proteins else ""
        else:
            about = f"{running[0].update.stage}…" if running else ""
        self._title.setText(counted(len(board.hits), "hit") if search or board.hits else "Search")
        self._about.setText(about)
        self._stop.setVisible(not search)
        self._open.setVisible(bool(search))

    def _open_current(self) -> None:
        board = self._board
        if board.current is None and not len(board.shown):
            self._window.show_page("work")
        else:
            board.opened.emit(int(self.list.table.items[0]) if board.current is None else board.current)


class HitsPanel(QWidget):
    def __init__(self, window: "Window", board: Board) -> None:
        super().__init__()
        self.list, self.map = HitList(board), QueryMap(board)
        self.tools = QWidget()
        self.tools.setLayout(row(self.list.tools, button("Overview", lambda: window.act("search.overview"), "link")))
        parts = {self.list: 620, self.map: 280, self.list.histogram: 200}
        self.setLayout(column(_split(Qt.Orientation.Horizontal, parts, 0)))
        self.setFocusProxy(self.list)
