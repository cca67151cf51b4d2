"""The one QApplication, and what a process needs for its window to stay alive and responsive."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Callable
from types import TracebackType

from PySide6.QtCore import QEvent, QMessageLogContext, QObject, QTimer, QtMsgType, qInstallMessageHandler
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from phylograft.engine.core.version import VERSION
from phylograft.gui import loading
from phylograft.gui.dialogs.messages import show_error
from phylograft.gui.window import Window

# The GUI thread gives up the GIL at most calls into numpy and Qt, and each time waits this long to get it back
# from a worker that is running Python. The usual 5 ms would stretch a frame to a second.
_SWITCH_SECONDS = 0.00005


def _report_qt_message(kind: QtMsgType, context: QMessageLogContext, text: str) -> None:
    """Qt's warnings are for developers; and where it would abort, the user gets an error like any other."""
    if kind == QtMsgType.QtFatalMsg:
        print(f"Error: Qt cannot go on. {text.strip()}", file=sys.stderr, flush=True)
        os._exit(2)
    if os.environ.get("PHYLOGRAFT_DEBUG"):
        print(text, file=sys.stderr)


def application() -> QApplication:
    if not QApplication.instance():
        qInstallMessageHandler(_report_qt_message)
    app = QApplication.instance() or QApplication(["phylograft"])
    assert isinstance(app, QApplication)
    app.setApplicationName("Phylograft")
    app.setApplicationVersion(VERSION)
    app.setDesktopFileName("phylograft")
    return app


class Collector(QObject):
    """Collects cycles on the GUI thread only, where Qt's objects may die, and never all at once while the user
    works: a full collection over 100,000 placements would halt the window."""

    def __init__(self, window: Window) -> None:
        super().__init__(window)
        gc.freeze()
        gc.disable()
        self._timer = QTimer(self, interval=100)  # which also lets Python see Ctrl-C
        self._timer.timeout.connect(self._collect_young)
        self._timer.start()
        window.closing.connect(self._timer.stop)

    def _collect_young(self) -> None:
        if gc.get_count()[0] > 2000:
            gc.collect(1)


class _OpenedByDesktop(QObject):
    """macOS hands over a double-clicked file as an event, where other systems name it on the command line."""

    def __init__(self, window: Window) -> None:
        super().__init__(window)
        self._window = window

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent) and (path := event.file()) and path not in sys.argv:
            QTimer.singleShot(0, self, lambda: self._window.open_paths([path]))
        return False


def keep_responsive(window: Window) -> None:
    sys.setswitchinterval(_SWITCH_SECONDS)
    Collector(window)
    window.started.connect(lambda: QTimer.singleShot(0, window, lambda: _load_engine(window)))


def _load_engine(window: Window) -> None:
    if window.jobs.is_busy:  # files that were given at the start come first
        QTimer.singleShot(100, window, lambda: _load_engine(window))
    else:
        window.background.submit("load", loading.warm_up, lambda _: None)


def run(first: Callable[[Window], object] | None = None) -> int:
    """Shows the window until it is closed. FIRST gives it something to open."""
    app, window = application(), Window()

    def show_exception(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        if os.environ.get("PHYLOGRAFT_DEBUG"):
            sys.__excepthook__(kind, error, trace)
        QTimer.singleShot(0, window, lambda: show_error(window, error))

    sys.excepthook = show_exception
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window, window.close))
    keep_responsive(window)
    if sys.platform == "darwin":
        app.installEventFilter(_OpenedByDesktop(window))
    if first:
        window.started.connect(lambda: first(window))
    (window.showMaximized if window.workspace.wants_whole_screen else window.show)()
    code = app.exec()
    if any(thread.name.startswith("phylograft") for thread in threading.enumerate()):
        os._exit(code)  # compiling cannot be interrupted, and all that was to be saved has been
    return code
