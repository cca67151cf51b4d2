"""The shape of every job: a generator of updates, which the command line, the window and scripts all consume.

A job takes its inputs, a settings dataclass and an optional `stop` event. Once the event is set it finishes
quickly, and its last update carries whatever result it has.
"""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from threading import Event
from typing import Any, Generic, TypeVar

from phylograft.engine.core.errors import PhylograftError

Item = TypeVar("Item")
Result = TypeVar("Result")

COMPILING = "Compiling for this computer (first run only)"  # a stage


class Stopped(Exception):
    """Raised deep inside a job once its stop event is set, and caught by that job."""


@dataclass(frozen=True, slots=True)
class Update(Generic[Result]):
    stage: str  # for people: "Aligning"
    done: int = 0
    total: int = 0  # 0 where the amount of work is not known
    batch: Any = None  # partial results, of a type that each job documents
    result: Result | None = None  # in the last update only


Job = Iterator[Update[Result]]


def finish(job: Job[Result], on_update: Callable[[Update[Result]], None] | None = None) -> Result:
    """Runs a job to its end and returns its result."""
    result = None
    for update in job:
        if on_update:
            on_update(update)
        result = update.result
    if result is None:
        raise PhylograftError("The job was stopped before it had a result.", remedy="Run it again.")
    return result


def result_of(job: Job[Result]) -> Generator[Update[Any], None, Result | None]:
    """For a job inside a job: `yield from` passes its updates on, and gives its result, or None if it was stopped."""
    for update in job:
        if update.result is not None:
            return update.result
        yield update
    return None


def thread_count(asked: int) -> int:
    """0 asks for every processor that this process may use."""
    if asked > 0:
        return asked
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int, stop: Event | None = None
) -> Iterator[Result]:
    """WORK on each item, in order whatever the thread count. Only a few items run ahead, so a stop is prompt."""
    threads = thread_count(threads)
    pending: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads, thread_name_prefix="phylograft") as pool:
        try:
            for item in items:
                if stop and stop.is_set():
                    break
                pending.append(pool.submit(work, item))
                if len(pending) > 3 * threads:
                    yield pending.popleft().result()
            while pending:
                future = pending.popleft()
                if not (stop and stop.is_set() and future.cancel()):
                    yield future.result()
        finally:
            for future in pending:
                future.cancel()
