"""Workers on this computer: each a process that takes orders on its standard input, a line for each.

A pool of `multiprocessing` would be lost with any one of its processes, and would run a script's top level again.
"""

import gc
import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from queue import Empty, SimpleQueue
from typing import Any

import msgspec

from phylograft.engine.batch.working import News, Order, Report, work
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import COMPILING, Update, thread_count

_ATTEMPTS = 2  # a process may die for want of memory that another family held
_MODULE = "phylograft.engine.batch.processes"


def on_processes(orders: Sequence[Order], workers: int) -> Generator[News, None, None]:
    """Closing the generator ends the processes at once."""
    workers = min(thread_count(workers), len(orders))
    threads = max(1, thread_count(0) // workers)
    waiting: SimpleQueue[Order] = SimpleQueue()
    for order in orders:
        settings = replace(order.family.settings, threads=order.family.settings.threads or threads)
        waiting.put(order._replace(family=replace(order.family, settings=settings)))
    news: SimpleQueue[News | Exception] = SimpleQueue()
    crew = [_Worker(waiting, news) for _ in range(workers)]
    try:
        left = len(orders)
        while left:
            try:
                item = news.get(timeout=0.1)
            except Empty:
                item = None
            if isinstance(item, Exception):
                raise item
            left -= isinstance(item, tuple)
            yield item
    finally:
        for worker in crew:
            worker.dismiss()


class _Worker:
    """A process, and the thread that feeds it and replaces it if it dies."""

    def __init__(self, waiting: SimpleQueue[Order], news: SimpleQueue[News | Exception]) -> None:
        self._waiting, self._news = waiting, news
        self._process: subprocess.Popen[bytes] | None = None
        self._is_dismissed, self._lock = False, threading.Lock()
        self._thread = threading.Thread(target=self._feed, name="phylograft-batch", daemon=True)
        self._thread.start()

    def dismiss(self) -> None:
        with self._lock:
            self._is_dismissed = True
            if self._process:
                self._process.kill()
        self._thread.join()

    def _feed(self) -> None:
        try:
            while True:
                order = self._waiting.get_nowait()
                self._news.put((order, self._report_on(order)))
        except Empty:
            pass
        except Exception as error:
            self._news.put(error)
        finally:
            self._bury()

    def _report_on(self, order: Order) -> Report:
        line = json.dumps([asdict(order.family), *order[1:]]).encode() + b"\n"
        for _ in range(_ATTEMPTS):
            process = self._process or self._started()
            assert process.stdin and process.stdout
            with suppress(OSError):
                process.stdin.write(line)
                process.stdin.flush()
                while (answer := process.stdout.readline()).endswith(b"\n"):
                    if not isinstance(said := json.loads(answer), str):
                        return msgspec.convert(said, Report)
                    self._news.put(said)
            code = self._bury()
        problem = f"Its process died twice (exit code {code}), perhaps for want of memory."
        return Report(problem=f"{problem} Run again with fewer --workers, or run this family alone.")

    def _started(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._is_dismissed:
                raise Empty
            self._process = process = subprocess.Popen(
                [sys.executable, "-P", "-m", _MODULE],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=None if os.environ.get("PHYLOGRAFT_DEBUG") else subprocess.DEVNULL,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                start_new_session=True,  # Ctrl-C is for the batch to act on
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        assert process.stdout
        if not process.stdout.readline():
            remedy = "To see why, run again with PHYLOGRAFT_DEBUG=1. Finished families are kept."
            raise PhylograftError(f"A worker could not be started (exit code {self._bury()}).", remedy=remedy)
        return process

    def _bury(self) -> int | None:
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return None
        with suppress(OSError), process:
            process.kill()
        return process.wait()


def serve() -> None:
    """The worker's side. It ends with its input, also in the middle of a family, so it never outlives its batch."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not pass for an answer
    lines: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        for line in os.fdopen(0, "rb"):
            lines.put(line)
        os._exit(0)

    def answer(value: Any) -> None:
        answers.write(json.dumps(msgspec.to_builtins(value)).encode() + b"\n")
        answers.flush()

    def on_update(update: Update[Any]) -> None:
        if update.stage == COMPILING:
            answer(update.stage)

    threading.Thread(target=listen, daemon=True).start()
    gc.set_threshold(200_000, 50, 50)  # results are many small tuples, and none of them is garbage
    answer("Ready")
    while True:
        answer(work(msgspec.convert(json.loads(lines.get()), Order), on_update))


if __name__ == "__main__":
    serve()
