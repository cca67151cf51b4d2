"""Decisions and notes, signed and dated."""

import getpass
from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.project.amending import amended
from phylograft.engine.project.columns import reference_span
from phylograft.engine.project.curation import VERDICTS, Decision, Note
from phylograft.engine.project.edits.changing import node_index, with_curation, without
from phylograft.engine.project.state import Project


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def readable_time(time: str) -> str:
    return time[:16].replace("T", " ") + " UTC"


def decide(project: Project, queries: Iterable[int], verdict: str, author: str = "") -> Project:
    """VERDICT is "accepted", "rejected" or "flagged"; "" takes a decision back. Deciding settles a conflict."""
    chosen, curation = _known(project, queries), project.curation
    if not verdict:
        return with_curation(project, decisions=without(curation.decisions, chosen))
    if verdict not in VERDICTS:
        raise PhylograftError(f"{verdict!r} is not a decision.", remedy=f"Use one of {', '.join(VERDICTS)}.")
    if not chosen:
        return project
    decisions = amended(curation.decisions, dict.fromkeys(chosen, Decision(verdict, author or login_name(), now())))
    return replace(
        project, curation=replace(curation, decisions=decisions, conflicts=without(curation.conflicts, chosen))
    )


def add_note(
    project: Project,
    text: str,
    queries: Iterable[int] = (),
    nodes: Iterable[int] = (),
    columns: tuple[int, int] | None = None,
    author: str = "",
) -> Project:
    """On rows, nodes, a stretch of columns, or several of these; with none, on the project."""
    if not text.strip():
        return project
    on_nodes = tuple(nodes)
    for node in on_nodes:
        node_index(project, node)
    # The columns that queries add are made anew by each run, so a note holds on to the reference's.
    span = reference_span(project, columns) if columns else ()
    note = Note(text.strip(), author or login_name(), now(), _known(project, queries), on_nodes, span)
    return with_curation(project, notes=(*project.curation.notes, note))


def change_note(project: Project, index: int, text: str, author: str = "") -> Project:
    """An empty TEXT removes the note."""
    notes = list(project.curation.notes)
    if not text.strip():
        del notes[index]
    elif text.strip() != notes[index].text:
        notes[index] = replace(notes[index], text=text.strip(), author=author or login_name(), time=now())
    return with_curation(project, notes=tuple(notes))


def note_subject(project: Project, note: Note, most: int = 3) -> str:
    """What it is on, in words."""
    reference = project.reference
    names = [project.queries[query].name for query in note.queries[:most]]
    names += [reference.tree.names[reference.tree.index_of[node]] for node in note.nodes[: most - len(names)]]
    more = len(note.queries) + len(note.nodes) - len(names)
    parts = [", ".join(names) + (f" and {more:,} more" if more else "")] if names else []
    if note.columns:
        first, last = (reference.column_of_id[list(note.columns)] + 1).tolist()
        parts.append(f"column {first:,}" if first == last else f"columns {first:,}–{last:,}")
    return ", ".join(parts) or "the project"


def set_entropy_threshold(project: Project, bits: float) -> Project:
    if not 0 <= bits < float("inf"):
        raise PhylograftError("That cannot be the entropy threshold.", remedy="Give a number of bits, 0 or more.")
    return with_curation(project, entropy_threshold=float(bits))


def _known(project: Project, queries: Iterable[int]) -> tuple[int, ...]:
    chosen = tuple(map(int, queries))
    for query in chosen:
        if query not in project.queries:
            raise PhylograftError(f"The project has no query {query}.", remedy="Give a key of `project.queries`.")
    return chosen
