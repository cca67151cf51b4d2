"""A project being worked on: its present state, and every earlier one for undo."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from phylograft.engine.project.state import Project
from phylograft.engine.project.undoing import Restorer, restorer

Listener = Callable[[Project, Project], None]  # called with the project before and after


_KEPT_WHOLE = 3  # steps before the present one, so that undoing them takes no time


@dataclass(slots=True)
class Step:
    title: str  # "Tag 2 nodes"
    state: Project | Restorer  # as the step left it, or how to make that from the next step's
    time: datetime = field(default_factory=datetime.now)


class Document:
    """Every change, a finished job too, is one step. States share their unchanged parts, so steps are cheap."""

    def __init__(self, project: Project, path: Path | None = None) -> None:
        self.path = path
        self.steps = [Step("Open", project)]
        self.position = 0
        self.listeners: list[Listener] = []
        self._saved = project

    @property
    def project(self) -> Project:
        return self.project_at(self.position)

    @property
    def is_modified(self) -> bool:
        return self.project is not self._saved

    @property
    def saved_position(self) -> int | None:
        """The step that the file holds, if any does."""
        return next((at for at, step in enumerate(self.steps) if self.path and step.state is self._saved), None)

    @property
    def can_undo(self) -> bool:
        return self.position > 0

    @property
    def can_redo(self) -> bool:
        return self.position < len(self.steps) - 1

    def commit(self, title: str, project: Project) -> None:
        if project is not self.project:
            self.steps[self.position + 1 :] = [Step(title, project)]
            self.go_to(self.position + 1)

    def amend(self, project: Project) -> None:
        """Puts in what follows from the present step, such as new contigs, without making a step of it."""
        before = self.project
        if project is not before:
            if self.position:
                self.project_at(self.position - 1)  # it must not be made from the state that goes
            self.steps[self.position].state = project
            if before is self._saved:  # nothing that a person did is unsaved
                self._saved = project
            self._tell(before)

    def project_at(self, position: int) -> Project:
        restorers: list[Restorer] = []
        while not isinstance(state := self.steps[position + len(restorers)].state, Project):
            restorers.append(state)
        for restore in reversed(restorers):
            state = restore(state)
        assert isinstance(state, Project)
        self.steps[position].state = state
        return state

    def compact(self) -> bool:
        """Shrinks one old step, for a caller with a moment to spare. False once there is none left to shrink."""
        for position, (step, following) in enumerate(pairwise(self.steps)):
            is_near = self.position - _KEPT_WHOLE <= position <= self.position
            earlier, later = step.state, following.state
            if isinstance(earlier, Project) and isinstance(later, Project) and not (is_near or earlier is self._saved):
                step.state = restorer(earlier, later)
                return True
        return False

    def undo(self) -> None:
        if self.can_undo:
            self.go_to(self.position - 1)

    def redo(self) -> None:
        if self.can_redo:
            self.go_to(self.position + 1)

    def go_to(self, position: int) -> None:
        before, self.position = self.project, position
        self._tell(before)

    def _tell(self, before: Project) -> None:
        for listener in self.listeners:
            listener(before, self.project)

    def mark_saved(self, path: Path, project: Project) -> None:
        self.path, self._saved = path, project
