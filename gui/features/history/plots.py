"""Four plots of a history: rates by branch, lengths, places along the alignment, and residues.

In each, insertions rise above the axis and deletions hang under it, as their marks do on the tree.
"""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from PySide6.QtCore import QBuffer, QPointF
from PySide6.QtGui import QPalette, QShowEvent
from PySide6.QtWidgets import QGridLayout, QWidget

from phylograft.engine.core.files import atomic_write
from phylograft.engine.core.wording import counted
from phylograft.engine.history.result import KIND_NAMES, History
from phylograft.engine.history.statistics import branch_rates, composition
from phylograft.engine.history.transducer import DELETE, INSERT
from phylograft.engine.project.histories import history_of
from phylograft.gui.dialogs.files import ask_save
from phylograft.gui.features.history.picking import colour_of
from phylograft.gui.plots import plot, pyqtgraph
from phylograft.gui.scene.selection import Selection
from phylograft.gui.theme import colour, theme
from phylograft.gui.views.drawing import round_step
from phylograft.gui.widgets import button, clear, label, plain_tip, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_WAYS = {INSERT: 1, DELETE: -1}
_NO_PEN = pyqtgraph.mkPen(None)
_LONGEST = 15  # residues; longer events share the last bar
_PLACES = 40  # bars along the alignment


class MirrorPlot(QWidget):
    """Bar i stands at x = i. DESCRIBE gives its tooltip, and CHOOSE is called when it is clicked."""

    def __init__(
        self,
        title: str,
        heights: dict[int, np.ndarray],
        ticks: Sequence[tuple[float, str]],
        describe: Callable[[int], str],
        choose: Callable[[int], object] | None = None,
        most: float | None = None,
    ) -> None:
        super().__init__()
        self.heights, self.describe, self._choose = heights, describe, choose
        self.count = len(heights[INSERT])
        self.view = view = plot(title)
        self.setAccessibleName(title)
        self.setLayout(row(view))
        most = most or max(1e-9, *(float(values.max(initial=0)) for values in heights.values()))
        for kind, values in heights.items():
            shown = _WAYS[kind] * np.minimum(values, most)
            bars = pyqtgraph.BarGraphItem(
                x=np.arange(self.count), height=shown, width=0.8, brush=colour_of(kind), pen=_NO_PEN
            )
            view.addItem(bars)
        self._band = pyqtgraph.BarGraphItem(
            x=[0], y0=-1.1 * most, y1=1.1 * most, width=1, brush=colour(theme().accent, 0.2), pen=_NO_PEN
        )
        view.addItem(self._band)
        self.highlight(None)
        step = round_step(most / 2.2)
        levels = [step * times for times in range(-2, 3) if abs(step * times) <= most * 1.05]
        view.getAxis("left").setTicks([[(level, f"{abs(level):,g}") for level in levels]])
        view.getAxis("left").setWidth(38)
        view.getAxis("bottom").setHeight(20)
        view.getAxis("bottom").setStyle(textFillLimits=[(0, 9)], hideOverlappingLabels=False)
        view.getAxis("bottom").setTicks([list(ticks)])
        view.setRange(xRange=(-0.7, self.count - 0.3), yRange=(-1.06 * most, 1.06 * most), padding=0)
        view.scene().sigMouseMoved.connect(self._hover)
        view.scene().sigMouseClicked.connect(self._click)

    def add_levels(self, x: np.ndarray, y: np.ndarray) -> None:
        """Lines between pairs of points."""
        self.view.plot(x, y, connect="pairs", pen=pyqtgraph.mkPen(theme().text, width=1))

    def highlight(self, bar: int | None) -> None:
        self._band.setVisible(bar is not None)
        self._band.setOpts(x=[bar or 0])

    def _bar_at(self, point: QPointF) -> int | None:
        bar = round(self.view.getViewBox().mapSceneToView(point).x())
        return bar if 0 <= bar < self.count else None

    def _hover(self, point: QPointF) -> None:
        bar = self._bar_at(point)
        self.view.setToolTip("" if bar is None else plain_tip(self.describe(bar)))

    def _click(self, event: Any) -> None:
        if self._choose and (bar := self._bar_at(event.scenePos())) is not None:
            self._choose(bar)


class PlotsPanel(QWidget):
    def __init__(self, window: "Window") -> None:
        super().__init__()
        self._window, self._scene = window, window.scene
        self._drawn: tuple[History | None, object] = (None, None)
        self.plots: dict[str, MirrorPlot] = {}
        self.setAutoFillBackground(True)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(10, 0, 10, 4)
        self._grid.setSpacing(14)
        self.tools = QWidget()
        key = label("▲ insertions   ▼ deletions", "muted")
        self.tools.setLayout(row(key, button("Save as image…", self._save, "link"), spacing=10))
        self._scene.project_changed.connect(self._redraw)
        self._scene.selection_changed.connect(self._follow_selection)
        window.theme_changed.connect(self._redraw)

    def showEvent(self, event: QShowEvent) -> None:
        self._redraw()

    def _redraw(self) -> None:
        history = history_of(self._scene.project)
        if not self.isVisible() or (history, theme()) == self._drawn:
            return
        self._drawn, self.plots = (history, theme()), {}
        clear(self._grid)
        if history:
            makers = {"rates": self._rates, "lengths": _lengths, "places": self._places, "residues": _residues}
            self.plots = {name: make(history) for name, make in makers.items()}
        for place, made in enumerate(self.plots.values()):
            self._grid.addWidget(made, 0, place)
            self._grid.setColumnStretch(place, 1)
        self._follow_selection()

    def _follow_selection(self) -> None:
        if rates := self.plots.get("rates"):
            node = self._scene.focus_of(self._scene.selection)
            rates.highlight(node if node is not None and node < rates.count else None)

    def _rates(self, history: History) -> MirrorPlot:
        scene, rates = self._scene, {kind: branch_rates(history, kind) for kind in _WAYS}

        def describe(node: int) -> str:
            lines = (
                f"{counted(own.reported[node], KIND_NAMES[kind])}: rate {own.rate[node]:.2g} ± {own.error[node]:.1g}"
                for kind, own in rates.items()
                if own.rate[node] >= 0
            )
            return "\n".join([scene.node_name(node), *lines])

        def choose(node: int) -> None:
            scene.select(Selection((int(history.tree.ids[node]),)), reveal=True)

        heights = {kind: np.nan_to_num(own.rate[:-1]) for kind, own in rates.items()}
        overall = np.nan_to_num([rates[kind].rate[-1] for kind in _WAYS])
        # One event on a tiny branch is a huge rate, which must not flatten all the others.
        most = min(max(values.max() for values in heights.values()), 3.5 * overall.max())
        made = MirrorPlot("Rate by branch (line: all)", heights, [], describe, choose, most)
        made.add_levels(np.tile([-1, made.count], 2), np.repeat(overall * list(_WAYS.values()), 2))
        return made

    def _places(self, history: History) -> MirrorPlot:
        """Against the root's residues, so that long insertions do not stretch the axis."""
        events, scene = history.events, self._scene
        passed = np.cumsum(history.has(history.tree.root))
        size = max(1, -(-int(passed[-1] + 1) // _PLACES))
        bars, count = passed[events["first"]] // size, int(passed[-1]) // size + 1
        heights = {kind: np.bincount(bars[events["kind"] == kind], minlength=count) for kind in _WAYS}
        step = int(round_step(max(1, passed[-1] / 3.5)))
        ticks = [(place / size - 0.5, f"{place:,}") for place in range(step, int(passed[-1]), step)]

        def choose(bar: int) -> None:
            first, end = np.searchsorted(passed, [bar * size, (bar + 1) * size]).tolist()
            ids = scene.reference.column_ids
            scene.select(Selection(columns=(int(ids[min(first, end - 1)]), int(ids[end - 1]))), reveal=True)

        def describe(bar: int) -> str:
            return f"Residues {bar * size:,}–{(bar + 1) * size - 1:,} of the root\n{_counts(heights, bar)}"

        return MirrorPlot("Position in the root", heights, ticks, describe, choose)

    def _save(self) -> None:
        if path := ask_save(self._window, "Save the plots", "indels.png", {".png": "PNG image"}):
            buffer = QBuffer()
            self.grab().save(buffer, "PNG")
            with atomic_write(path) as file:
                file.write(buffer.data().data())
            self._window.say(f"Wrote {path}")


def _counts(heights: dict[int, np.ndarray], bar: int) -> str:
    return ", ".join(counted(int(values[bar]), KIND_NAMES[kind]) for kind, values in heights.items())


def _lengths(history: History) -> MirrorPlot:
    events = history.events
    bars = np.minimum(events["length"], _LONGEST + 1) - 1
    heights = {kind: np.bincount(bars[events["kind"] == kind], minlength=_LONGEST + 1) for kind in _WAYS}
    names = [*map(str, range(1, _LONGEST + 1)), f">{_LONGEST}"]
    ticks = [(bar, names[bar]) for bar in (0, 2, 5, 8, 11, _LONGEST)]
    return MirrorPlot("Length", heights, ticks, lambda bar: f"Length {names[bar]}\n{_counts(heights, bar)}")


def _residues(history: History) -> MirrorPlot:
    symbols = history.reference.alignment.alphabet.symbols
    counts = {kind: composition(history, kind) for kind in (*_WAYS, None)}
    percent = {kind: 100 * values / max(1, values.sum()) for kind, values in counts.items()}
    root, places = percent[None], np.arange(len(counts[None]))

    def describe(bar: int) -> str:
        shares = zip(("inserted", "deleted", "the root's"), percent.values())
        return "\n".join([symbols[bar], *(f"{values[bar]:.1f}% of {name} residues" for name, values in shares)])

    most = max(1, *(values.max() for values in percent.values()))
    ticks = [(bar, symbols[bar]) for bar in places.tolist()]
    heights = {kind: percent[kind] for kind in _WAYS}
    made = MirrorPlot("Residues, % (lines: the root)", heights, ticks, describe, most=most)
    made.add_levels(np.tile(np.add.outer(places, [-0.5, 0.5]).ravel(), 2), np.repeat(np.append(root, -root), 2))
    return made
