"""Keeps work safe: autosave and recovery, and no saving over another window's or another person's project."""

import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.files import remove_partials
from phylograft.engine.core.wording import quoted
from phylograft.engine.project.deciding import readable_time
from phylograft.engine.project.file import load_project
from phylograft.engine.project.locking import Claim, Stamp, stamp_of
from phylograft.engine.project.recovery import Autosave, Leftover, leftovers
from phylograft.engine.project.state import Project
from phylograft.gui.dialogs.messages import ask
from phylograft.gui.jobs import one_step

if TYPE_CHECKING:
    from phylograft.gui.window import Window

_SOONEST = 2.0  # seconds from a change to its autosave
_SHARE = 0.05  # of the time, at most, goes on autosaves


class Guarding(QObject):
    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._window = window
        self._claim: Claim | None = None  # on the document's file, unless another window has that
        self._stamp: Stamp = ()
        self._copy: Autosave | None = None
        self._copied: Project | None = None
        self._seconds = 0.0  # that the last autosave took
        self._leftovers: list[Leftover] = []
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.autosave)
        window.save_guards.append(self._may_save)
        window.started.connect(self.look_for_leftovers)
        window.opened.connect(self._opened)
        window.saved.connect(self._saved)
        window.changed.connect(self._changed)
        window.jobs.changed.connect(self._before_a_job)
        window.closing.connect(self._let_go)
        window.add_action(
            "file.recover",
            "Recover unsaved work",
            lambda: self._recover(self._leftovers[0]),
            menu="File",
            shortcut="Ctrl+Shift+O",
            tip="From a Phylograft that did not close properly.",
            enabled=lambda: self._leftovers,
            needs_project=False,
            edits=True,
        )

    # The document's file

    def _let_go(self) -> None:
        self._drop_copy()
        if self._claim:
            self._claim.release()
        self._claim, self._stamp = None, ()

    def _hold(self, path: Path) -> None:
        self._let_go()
        claim = Claim(path)
        self._claim, self._stamp = claim if claim.take() else None, stamp_of(path)

    def _opened(self) -> None:
        window, path = self._window, self._window.document.path
        self._let_go()
        if path:
            self._hold(path)
        if path and not self._claim:
            text = (
                f"{path.name} is open in another Phylograft. You can work on it here, and save it under another name."
            )
            window.banner.post("file", text, [("Save as…", partial(window.act, "file.save_as"))], "warning")
        elif path and remove_partials(path):
            text = f"A save of {path.name} was cut short. This is the file from before it, whole."
            window.banner.post("file", text, role="warning")
        self._offer()
        self._changed()

    def _saved(self, path: Path) -> None:
        self._hold(path)
        self._window.banner.withdraw("file")
        self._changed()

    def _may_save(self, path: Path) -> bool:
        window, own = self._window, self._window.document.path
        is_own = own is not None and own.resolve() == path.resolve()
        if not (is_own and self._claim):
            claim = Claim(path)
            if not claim.take():
                problem = "This project is open in another Phylograft, so it has not been changed."
                raise PhylograftError(problem, file=path, remedy="Use Save as…, or close it there first.")
            claim.release()
        if is_own and stamp_of(path) not in (self._stamp, ()):
            text = f"{path.name} has been saved by another program or person since you opened it."
            answer = ask(window, "The file has changed", text, ["Save mine under another name…", "Replace theirs"])
            if answer == 0:
                QTimer.singleShot(0, self, partial(window.act, "file.save_as"))
            return answer == 1
        return True

    # Autosave

    def _changed(self) -> None:
        if not self._window.document.is_modified:
            self._drop_copy()
        elif not self._timer.isActive():
            self._timer.start(round(1000 * max(_SOONEST, self._seconds / _SHARE)))

    def _before_a_job(self) -> None:
        if self._window.jobs.is_busy and self._timer.isActive() and self._seconds < 0.5:
            self.autosave()

    def _drop_copy(self) -> None:
        self._timer.stop()
        if self._copy:
            self._copy.close()
        self._copy = self._copied = None

    def autosave(self) -> None:
        window, project = self._window, self._window.project
        self._timer.stop()
        if not window.document.is_modified or project is self._copied:
            return
        self._copy, self._copied = self._copy or Autosave(), project
        write = partial(self._copy.write, project, window.name, window.document.path, self._stamp)

        def work() -> float | PhylograftError:
            began = time.monotonic()
            try:
                write()
            except PhylograftError as error:
                return error
            return time.monotonic() - began

        window.background.submit("autosave", work, self._autosaved)

    def _autosaved(self, outcome: float | PhylograftError) -> None:
        window = self._window
        if isinstance(outcome, PhylograftError):
            self._copied, self._seconds = None, 3.0
            text = f"Autosave has failed, so a crash would lose your changes. {outcome.file}: {outcome.problem}"
            window.banner.post("autosave", text, [("Save now", partial(window.act, "file.save"))], "warning")
        else:
            self._seconds = outcome
            window.banner.withdraw("autosave")

    # Recovery

    def look_for_leftovers(self) -> None:
        self._leftovers = leftovers()
        self._offer()
        self._window.refresh()

    def _offer(self) -> None:
        if not self._leftovers:
            self._window.banner.withdraw("recovery")
            return
        first, more = self._leftovers[0], len(self._leftovers) - 1
        text = f"Phylograft did not close properly. Unsaved work on {quoted(first.name)} was kept"
        text += f", from {readable_time(first.time)}." if first.time else "."
        buttons = [("Recover", partial(self._recover, first)), ("Discard…", partial(self._discard, first))]
        self._window.banner.post("recovery", text + f" There are {more} more such." * (more > 1), buttons, "warning")

    def _discard(self, leftover: Leftover) -> None:
        text = f"The unsaved work on {leftover.name} will be gone for good."
        if ask(self._window, "Discard it?", text, ["Keep it", "Discard"]) == 1:
            Autosave(leftover.file).close()
        self.look_for_leftovers()

    def _recover(self, leftover: Leftover) -> None:
        window = self._window

        def show(project: Project) -> None:
            window.open_project(project, leftover.original, leftover.name, unsaved=True)
            copy = Autosave(leftover.file)
            self._copy, self._copied = (copy, project) if copy.is_mine else (None, None)
            self._stamp = leftover.stamp
            self.look_for_leftovers()
            window.say(f"Recovered {leftover.name}. It is not saved yet.")

        self._offer()
        if window.may_discard():
            window.jobs.start(
                f"Recover {leftover.name}", one_step("Reading", partial(load_project, leftover.file)), show
            )
