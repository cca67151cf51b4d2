"""What commands say, and how they run a job: with a progress bar, and stopping cleanly on Ctrl-C."""

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from threading import Event
from typing import Any

from phylograft.engine.core.errors import Notice
from phylograft.engine.core.jobs import Job, Result, Update, finish

STOPPED = 130  # the exit code after Ctrl-C, by the shell's convention

# Names come from users' files, and must not be able to steer the terminal.
_CONTROL_CODES = {code: "\ufffd" for code in (*range(32), *range(127, 160)) if chr(code) not in "\n\t"}


def say(text: object) -> None:
    """A message for people, on standard error."""
    print(str(text).translate(_CONTROL_CODES), file=sys.stderr, flush=True)


def show(text: object) -> None:
    """A result, on standard output."""
    print(str(text).translate(_CONTROL_CODES))


def tell(notices: Iterable[Notice]) -> None:
    for notice in notices:
        say(f"Note: {notice}")


def run_job(start: Callable[[Event], Job[Result]], stop: Event | None = None, quiet: bool = False) -> Result:
    """Runs START(stop) to its end. Ctrl-C sets STOP, so that the job returns what it has; a second one gives up."""
    stop = stop or Event()
    with _stopping_on_signal(stop), _progress(stop, quiet) as on_update:
        return finish(start(stop), on_update)


@contextmanager
def _stopping_on_signal(stop: Event) -> Iterator[None]:
    def handle(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    usual = {number: signal.signal(number, handle) for number in signals}
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)


@contextmanager
def _progress(stop: Event, quiet: bool) -> Iterator[Callable[[Update[Any]], None] | None]:
    if quiet:
        yield None
    elif sys.stderr.isatty():
        with _progress_bar(stop) as on_update:
            yield on_update
    else:
        yield _stage_log()


def _stage_log() -> Callable[[Update[Any]], None]:
    """A log file gets each stage once."""
    seen = {""}

    def on_update(update: Update[Any]) -> None:
        if update.stage not in seen and update.result is None:
            seen.add(update.stage)
            say(update.stage)

    return on_update


@contextmanager
def _progress_bar(stop: Event) -> Iterator[Callable[[Update[Any]], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn, TimeRemainingColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[count]}"),
        TimeElapsedColumn(),
        TimeRemainingColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5) as progress:
        shown = ("Starting", 0)
        task = progress.add_task(shown[0], total=None, count="")

        def on_update(update: Update[Any]) -> None:
            nonlocal shown, task
            stage = "Stopping; Ctrl-C again gives up what is finished" if stop.is_set() else update.stage
            if (stage, update.total) != shown:  # a task cannot go back to having no total
                shown = (stage, update.total)
                progress.remove_task(task)
                task = progress.add_task(stage, total=update.total or None, count="")
            count = f"{update.done:,} of {update.total:,}" if update.total else ""
            progress.update(task, completed=update.done, count=count)

        yield on_update
