"""The status bar: what is under the pointer, what just happened, and how far a job has come."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar, QWidget

from phylograft.engine.core.wording import counted
from phylograft.gui.jobs import Run
from phylograft.gui.scene.wording import describe_cell
from phylograft.gui.views.pane import Hit
from phylograft.gui.widgets import button, label, row

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_MESSAGE_MS = 12_000
_PROGRESS_MS = 150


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
        self._stop, self._waiting = button("Stop", window.jobs.stop, "link"), ""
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
        window.scene.laid_out.connect(self._summarise)
        window.sheet.hovered.connect(self._point_at)
        self._show_progress()

    def say(self, text: str) -> None:
        self.showMessage(text, _MESSAGE_MS)

    def set_waiting(self, text: str) -> None:
        """For work that is no job, but that jobs have to wait for."""
        self._waiting = text
        self._show_progress()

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
        running = self._window.jobs.running
        self._progress.setVisible(bool(running or self._waiting))
        self._stop.setVisible(bool(running))
        if not running:
            self._stage.setText(f"{self._waiting}…")
            self._bar.setMaximum(0)
            self._timer.stop()
            return
        if not self._timer.isActive():
            self._timer.start()
        update = running[-1].update
        is_held_up = self._waiting and not update.total and running[-1].command
        self._stage.setText(f"{self._waiting}…" if is_held_up else progress_text(running[-1]))
        self._bar.setMaximum(1000 if update.total else 0)
        self._bar.setValue(1000 * update.done // max(1, update.total))
