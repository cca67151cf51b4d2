"""A project being worked on: its present state, and every earlier one for undo."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from phylograft.engine.project.state import Project

Listener = Callable[[Project, Project], None]  # called with the project before and after


@dataclass(frozen=True, slots=True)
class Step:
    title: str  # "Tag 2 nodes"
    project: Project  # as the step left it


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
        return self.steps[self.position].project

    @property
    def is_modified(self) -> bool:
        return self.project is not self._saved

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

    def undo(self) -> None:
        if self.can_undo:
            self.go_to(self.position - 1)

    def redo(self) -> None:
        if self.can_redo:
            self.go_to(self.position + 1)

    def go_to(self, position: int) -> None:
        before, self.position = self.project, position
        for listener in self.listeners:
            listener(before, self.project)

    def mark_saved(self, path: Path, project: Project) -> None:
        self.path, self._saved = path, project
