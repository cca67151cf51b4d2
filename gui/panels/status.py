"""The status bar: what is under the pointer, what just happened, and how far a job has come."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar, QWidget

from phylograft.engine.core.jobs import COMPILING, Update
from phylograft.engine.core.wording import counted
from phylograft.gui.jobs import Run
from phylograft.gui.loading import is_compiling
from phylograft.gui.scene.wording import describe_cell
from phylograft.gui.views.pane import Hit
from phylograft.gui.widgets import button, label, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_MESSAGE_MS = 12_000
_PROGRESS_MS = 150
_COMPILING = f"{COMPILING}…"


def progress_text(run: Run) -> str:
    update = run.update
    if run.stop.is_set():
        return "Stopping…"
    return f"{update.stage}: {update.done:,} of {update.total:,}" if update.total else f"{update.stage}…"


class StatusBar(QStatusBar):
    def __init__(self, window: "Window") -> None:
        super().__init__(sizeGripEnabled=False)
        self._window, self._pointed = window, ""
        self._stage, self._bar, self._summary = label(), QProgressBar(), label("", "muted")
        self._bar.setFixedWidth(160)
        self._progress = QWidget()
        self._stop = button("Stop", window.jobs.stop, "link")
        self._progress.setLayout(row(None, self._stage, self._bar, self._stop, spacing=10))
        self._progress.setContentsMargins(0, 0, 10, 0)
        self._progress.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Preferred)
        self._summary.setContentsMargins(10, 0, 8, 0)
        self.addPermanentWidget(self._progress)
        self.addPermanentWidget(self._summary)
        self.setFixedHeight(26)
        self._timer = QTimer(self, interval=_PROGRESS_MS)
        self._timer.timeout.connect(self._show_progress)
        window.jobs.changed.connect(self._show_progress)
        window.background.changed.connect(self._show_progress)
        window.scene.laid_out.connect(self._summarise)
        window.sheet.hovered.connect(self._point_at)
        self._show_progress()

    def say(self, text: str) -> None:
        self.showMessage(text, _MESSAGE_MS)

    def _point_at(self, hit: Hit) -> None:
        if hit.row is not None and hit.slot is not None:
            self._pointed = describe_cell(self._window.scene, hit.row, hit.slot)
            self.showMessage(self._pointed)
        elif self.currentMessage() == self._pointed:
            self.clearMessage()

    def follow_page(self) -> None:
        self._summary.setVisible(self._window.page_name == "work")

    def _summarise(self) -> None:
        scene = self._window.scene
        alignment, new = scene.reference.alignment, scene.columns.new_count
        kind = alignment.alphabet.name.upper() if alignment.alphabet.is_nucleotide else "Protein"
        size = f"{counted(len(alignment), 'row')} × {counted(alignment.width, 'column')}"
        text = f"{kind}  ·  {size}" + (f" + {new:,} new" if new else "")
        self._summary.setText(text if alignment.width else counted(len(alignment), "leaf", "leaves"))

    def _show_progress(self) -> None:
        running, compiling = self._window.jobs.running, is_compiling()
        if not (running or compiling or self._window.background.is_busy()):
            self._timer.stop()
        elif not self._timer.isActive():
            self._timer.start()
        self._progress.setVisible(bool(running) or compiling)
        self._stop.setVisible(bool(running))
        update = running[-1].update if running and not compiling else Update("")
        self._stage.setText(_COMPILING if compiling else progress_text(running[-1]) if running else "")
        self._bar.setMaximum(1000 if update.total else 0)
        self._bar.setValue(1000 * update.done // max(1, update.total))
