"""Results of jobs other than extension, kept in `Project.analyses` by kind.

A kind is a module of this package, with two functions that carry its value to and from the project file:

    def to_members(value) -> dict[str, bytes]         # plain text, by file name
    def from_members(members, project) -> value       # PROJECT is complete but for its analyses

A value is immutable. One that does not depend on the reference says so with `FOLLOWS_REFERENCE = False`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from phylograft.engine.project.state import Project


@dataclass(frozen=True, slots=True)
class UnknownAnalysis:
    """Of a kind that only a later version knows. It is saved again as it came."""

    members: Mapping[str, bytes]


def module_of(kind: str) -> ModuleType | None:
    name = f"{__name__}.{kind}"
    return import_module(name) if kind.isidentifier() and kind[0] != "_" and find_spec(name) else None


def with_analysis(project: Project, kind: str, value: Any) -> Project:
    """Keeps a fresh result, or forgets the old one if VALUE is None."""
    analyses = {other: kept for other, kept in {**project.analyses, kind: value}.items() if kept is not None}
    return replace(
        project, analyses=analyses, stale={other: why for other, why in project.stale.items() if other != kind}
    )


def with_stale_analyses(project: Project, why: str) -> Project:
    """After a change to the reference."""
    kinds = [kind for kind in project.analyses if getattr(module_of(kind), "FOLLOWS_REFERENCE", True)]
    return replace(project, stale={**project.stale, **dict.fromkeys(kinds, why)}) if kinds else project
