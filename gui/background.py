"""Quiet work off the GUI thread: ancestors, gap calls, searches. Work that the user starts and stops is a job."""

import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from PySide6.QtCore import QCoreApplication, QObject, QTimer, Signal

_NICENESS = 5

Work = tuple[Callable[[], Any], Callable[[Any], object]]


def give_way() -> None:
    """Lets the GUI thread go before this one, and the threads that it starts, where the system can tell them apart."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_NICENESS)


def attempt(work: Callable[[], Any]) -> Any:
    """Its result or its error, for a caller of `Background.submit` that deals with both."""
    try:
        return work()
    except Exception as error:
        return error


class Background(QObject):
    """One piece of work runs for each key. A newer request waits for it, and replaces any that is waiting."""

    changed = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._running: dict[str, threading.Thread] = {}
        self._waiting: dict[str, Work] = {}
        self._finished: SimpleQueue[tuple[str, Callable[[Any], object], Any, Exception | None]] = SimpleQueue()
        # Polled, so that no worker ever touches a Qt object, which may be gone by the time it finishes.
        self._timer = QTimer(self, interval=15)
        self._timer.timeout.connect(self._deliver)

    def submit(self, key: str, work: Callable[[], Any], then: Callable[[Any], object]) -> None:
        """THEN gets the result on the GUI thread, unless a newer request has come meanwhile."""
        if key in self._running:
            self._waiting[key] = (work, then)
            return
        finished = self._finished

        def run() -> None:
            try:
                give_way()
                finished.put((key, then, work(), None))
            except Exception as error:
                finished.put((key, then, None, error))

        self._running[key] = threading.Thread(target=run, name=f"phylograft-{key}", daemon=True)
        self._running[key].start()
        self._timer.start()
        self.changed.emit()

    def is_busy(self, key: str = "") -> bool:
        return key in self._running if key else bool(self._running)

    def wait(self) -> None:
        """Until nothing is left to do: for figures and tests, which have no user to keep waiting."""
        while self._running:
            time.sleep(0.005)
            self._deliver()
            QCoreApplication.processEvents()

    def close(self) -> None:
        """Forgets all work; what is running finishes unheard."""
        self._timer.stop()
        self._running, self._waiting, self._finished = {}, {}, SimpleQueue()

    def _deliver(self) -> None:
        try:
            key, then, result, error = self._finished.get_nowait()
        except Empty:
            if not self._running:
                self._timer.stop()
            return
        del self._running[key]
        self.changed.emit()
        if key in self._waiting:
            self.submit(key, *self._waiting.pop(key))
        elif error:
            raise error
        else:
            then(result)
