"""A search's hits, in the project file."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import msgspec

from phylograft.engine.core.wording import counted
from phylograft.engine.project.members import from_lines, to_json, to_lines
from phylograft.engine.project.state import Project
from phylograft.engine.search.hits import Excerpt, Hit, Search
from phylograft.engine.search.settings import SearchSettings


@dataclass(frozen=True)
class _About:
    settings: dict[str, Any]
    statistics: str
    excerpts: tuple[Excerpt, ...]


def to_members(value: Search) -> dict[str, bytes]:
    queries = ((name, length, value.misses.get(name, "")) for name, length in value.lengths.items())
    return {
        "search.json": to_json(_About(asdict(value.settings), value.statistics, value.excerpts)),
        "queries.jsonl": b"".join(to_lines(queries)),
        "hits.jsonl": b"".join(to_lines(zip(value.rows, value.hits))),
    }


def from_members(members: Mapping[str, bytes], project: Project) -> Search:
    about = msgspec.json.decode(members["search.json"], type=_About)
    queries = from_lines(members["queries.jsonl"], tuple[str, int, str])
    lines = from_lines(members["hits.jsonl"], tuple[int, Hit])
    lengths = {name: length for name, length, _ in queries}
    if not all(hit.candidates and 0 <= hit.start < hit.stop <= lengths.get(hit.query, 0) for _, hit in lines):
        raise ValueError("a hit has no branch, or lies outside its query")
    return Search(
        tuple(hit for _, hit in lines),
        lengths,
        {name: why for name, _, why in queries if why},
        SearchSettings.from_saved(about.settings),
        about.statistics,
        rows=tuple(row for row, _ in lines),
        excerpts=about.excerpts,
    )


def summary(value: Search) -> list[tuple[str, str]]:
    found = f"{counted(len(value.hits), 'hit')} with an E-value of {value.settings.evalue:g} or less"
    lines = [
        ("Search", f"{found}; {len(value.misses):,} of {counted(len(value.lengths), 'query', 'queries')} had none.")
    ]
    if value.has_proteins:
        lines.append(("Fossil genes", f"{len(value.fossils):,}"))
    return [*lines, ("Database", value.statistics)]
