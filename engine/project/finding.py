"""From the names and numbers that people type to the identifiers that edits take."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from fnmatch import fnmatchcase

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.wording import quoted
from phylograft.engine.project.state import Project


def find_queries(project: Project, names: Iterable[str]) -> list[int]:
    """A name that no query has may be a pattern, such as `read_1*`."""
    known = {query.name: query.id for query in project.queries.values()}
    found: list[int] = []
    for name in names:
        matches = [known[name]] if name in known else [id_ for each, id_ in known.items() if fnmatchcase(each, name)]
        if not matches:
            raise _unknown("query", name, known, "placements.tsv and `phylograft review` list them.")
        found += matches
    return list(dict.fromkeys(found))


def find_node(project: Project, name: str) -> int:
    """By its name, or as `A+B` for the common ancestor of A and B."""
    tree = project.reference.tree
    known = {each: index for index, each in enumerate(tree.names)}
    parts = [name] if name in known else [part.strip() for part in name.split("+")]
    for part in parts:
        if part not in known:
            raise _unknown("node", part, known, "Give a leaf, a node of placements.tsv, or A+B for an ancestor.")
    return int(tree.ids[tree.common_ancestor(*(known[part] for part in parts))])


def find_columns(project: Project, text: str) -> tuple[int, int]:
    """ "12" or "12-30", counted in the reference's columns from 1."""
    ids, found = project.reference.column_ids, re.fullmatch(r"\s*(\d{1,12})\s*(?:(?:[-–]|\.\.)\s*(\d{1,12})\s*)?", text)
    numbers = sorted((int(found[1]), int(found[2] or found[1]))) if found else [0, 0]
    if not 1 <= numbers[0] <= numbers[1] <= len(ids):
        remedy = f"Give a number from 1 to {len(ids)}, or two of them, as in 1-{min(20, len(ids))}."
        raise PhylograftError(f"{quoted(text)} is not a stretch of the reference's columns.", remedy=remedy)
    return int(ids[numbers[0] - 1]), int(ids[numbers[1] - 1])


def _unknown(kind: str, name: str, known: Iterable[str], remedy: str) -> PhylograftError:
    guesses = get_close_matches(name, list(known)[:20_000], 1, 0.8)
    problem = f"The project has no {kind} called {quoted(name)}."
    return PhylograftError(problem, remedy=f"Did you mean {quoted(guesses[0])}?" if guesses else remedy)
