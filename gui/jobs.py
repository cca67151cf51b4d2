"""Runs the engine's jobs on a worker thread, and brings their updates to the GUI thread."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any

from PySide6.QtCore import QEventLoop, QObject, QTimer, Signal

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import Job, Update
from phylograft.gui.background import give_way
from phylograft.gui.loading import wait_for_imports

RUNNING, FINISHED, STOPPED, FAILED = "running", "finished", "stopped", "failed"
_SECONDS_A_TURN = 0.02  # spent on updates before the event loop gets its turn again


@dataclass(eq=False)
class Run:
    """One job, from its start for as long as the window lists it."""

    title: str
    command: str  # the command line that repeats it, if there is one
    exclusive: bool
    state: str = RUNNING
    update: Update[Any] = field(default_factory=lambda: Update("Starting"))
    problem: str = ""
    stop: threading.Event = field(default_factory=threading.Event)
    began: float = field(default_factory=time.monotonic)
    finished: float | None = None

    @property
    def seconds(self) -> float:
        return (self.finished or time.monotonic()) - self.began


@dataclass(eq=False)
class _Worker:
    run: Run
    thread: threading.Thread
    news: SimpleQueue[Update[Any] | Exception | None]  # None ends it
    done: Callable[[Any], object] | None
    on_update: Callable[[Update[Any]], object] | None
    ended: Callable[[], object] | None
    failed: Callable[[Exception], object] | None
    result: Any = None


def one_step(stage: str, work: Callable[[], Any]) -> Callable[[threading.Event], Job[Any]]:
    """Work that has no progress to report, as a job."""

    def job(stop: threading.Event) -> Job[Any]:
        yield Update(stage)
        result = work()
        yield Update(stage, result=True if result is None else result)

    return job


class Jobs(QObject):
    changed = Signal()  # one has started or ended
    progressed = Signal()

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.runs: list[Run] = []
        self._workers: list[_Worker] = []
        # Polled, so that no worker ever touches a Qt object.
        self._timer = QTimer(self, interval=25, singleShot=True)
        self._timer.timeout.connect(self._collect)

    @property
    def running(self) -> list[Run]:
        return [worker.run for worker in self._workers]

    @property
    def is_busy(self) -> bool:
        """Whether a job is running that another, or an edit, must wait for."""
        return any(run.exclusive for run in self.running)

    def require_idle(self) -> None:
        for run in self.running:
            if run.exclusive:
                raise PhylograftError(f"“{run.title}” is still running.", remedy="Wait for it to end, or press Stop.")

    def start(
        self,
        title: str,
        start: Callable[[threading.Event], Job[Any]],
        done: Callable[[Any], object] | None = None,
        *,
        on_update: Callable[[Update[Any]], object] | None = None,
        ended: Callable[[], object] | None = None,
        failed: Callable[[Exception], object] | None = None,
        command: str = "",
        exclusive: bool = True,
    ) -> Run:
        """START runs on the worker, and the rest on the GUI thread: ENDED always, and then DONE if there is a result
        or FAILED if there was an error. Without FAILED, the error is shown."""
        if exclusive:
            self.require_idle()
        run = Run(title, command, exclusive)
        news: SimpleQueue[Update[Any] | Exception | None] = SimpleQueue()

        def work() -> None:
            try:
                give_way()
                wait_for_imports()
                for update in start(run.stop):
                    news.put(update)
            except Exception as error:
                news.put(error)
            else:
                news.put(None)

        thread = threading.Thread(target=work, name="phylograft-job", daemon=True)
        self._workers.append(_Worker(run, thread, news, done, on_update, ended, failed))
        self.runs.append(run)
        self.changed.emit()
        thread.start()
        self._timer.start()
        return run

    def wait_for(self, title: str, work: Callable[[], Any]) -> None:
        """For work that must end before the user goes on. The window is painted meanwhile; clicks and keys wait."""
        loop, errors = QEventLoop(), list[Exception]()
        self.start(title, one_step(title, work), ended=loop.quit, failed=errors.append, exclusive=False)
        loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
        if errors:
            raise errors[0]

    def stop(self) -> None:
        for run in self.running:
            run.stop.set()
        self.changed.emit()

    def close(self, patience: float = 10) -> None:
        """Stops every job and drops its results. PATIENCE is in seconds: compiling cannot be interrupted."""
        self._timer.stop()
        workers, self._workers = self._workers, []
        for worker in workers:
            worker.run.stop.set()
        for worker in workers:
            worker.thread.join(patience)

    def _collect(self) -> None:
        if self._workers:
            self._timer.start()  # afresh, so that it fires even while a callback below holds a dialog open
        for worker in list(self._workers):
            deadline = time.monotonic() + _SECONDS_A_TURN
            while worker in self._workers and time.monotonic() < deadline:
                try:
                    item = worker.news.get_nowait()
                except Empty:
                    break
                if not isinstance(item, Update):
                    self._end(worker, item)
                    break
                worker.run.update, worker.result = Update(item.stage, item.done, item.total), item.result
                if worker.on_update:
                    worker.on_update(item)
        self.progressed.emit()

    def _end(self, worker: _Worker, error: Exception | None) -> None:
        run = worker.run
        self._workers.remove(worker)
        run.finished, run.problem = time.monotonic(), str(error or "")
        run.state = FAILED if error else STOPPED if run.stop.is_set() else FINISHED
        try:
            if worker.ended:
                worker.ended()
            if error is None and worker.result is not None and worker.done:
                worker.done(worker.result)
        finally:
            self.changed.emit()
        if error and worker.failed:
            worker.failed(error)
        elif error:
            raise error
