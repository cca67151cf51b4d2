"""`phylograft review`."""

from dataclasses import dataclass
from typing import Annotated

import typer

from phylograft.engine.cli.terminal import say, show
from phylograft.engine.cli.writing import ProjectFile, SaveAs, change_project
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.settings import Settings, setting
from phylograft.engine.core.wording import counted
from phylograft.engine.formats.tables import text_cell
from phylograft.engine.project.curation import ACCEPTED, FLAGGED, REJECTED
from phylograft.engine.project.deciding import add_note, decide, set_entropy_threshold
from phylograft.engine.project.edits.changing import placement_of
from phylograft.engine.project.file import load_project
from phylograft.engine.project.finding import find_queries
from phylograft.engine.project.review import CONCERNS, PASSED, STATUSES, WAITING, Review
from phylograft.engine.project.state import Project

EXAMPLES = """
phylograft review family.phylograft
phylograft review family.phylograft read_7 read_9 --decide reject --note "Adapter read-through"
phylograft review family.phylograft --concern entropy --only --decide accept
phylograft review family.phylograft --status no-concern --decide accept
"""
_STATUSES = {
    "open": (WAITING, FLAGGED),
    **{status.replace(" ", "-"): (status,) for status in (FLAGGED, ACCEPTED, REJECTED, PASSED)},
    "all": STATUSES,
}
_VERDICTS = {"accept": ACCEPTED, "reject": REJECTED, "flag": FLAGGED, "undecide": ""}


@dataclass(frozen=True, kw_only=True)
class Rows(Settings):
    status: str | None = setting(
        None, "Which rows; by default those still open, or else any that are named.", choices=tuple(_STATUSES)
    )
    concern: str | None = setting(None, "Only rows that raise this concern.", choices=tuple(CONCERNS))
    only: bool = setting(False, "Only rows that raise no other concern than --concern.")


@dataclass(frozen=True, kw_only=True)
class Changes(Settings):
    decide: str | None = setting(None, "Record this decision on each of the rows.", choices=tuple(_VERDICTS))
    note: str | None = setting(None, "Attach this note to the rows.")
    author: str = setting("", "Who signs them; by default, your login name.")
    entropy_threshold: float | None = setting(
        None, "Keep in the project the entropy, in bits, above which a row needs review.", least=0
    )


def command(
    path: ProjectFile,
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[QUERY]...", help="Names, or patterns such as 'fox_*'.")
    ] = None,
    *,
    out: SaveAs = None,
    rows: Rows,
    changes: Changes,
) -> None:
    """List the rows that need a person, or record decisions on them.

    The list is a table on standard output, the most urgent row first, with the reasons for each.
    """
    if rows.only and not rows.concern:
        raise PhylograftError("--only needs a --concern.", remedy="For example: --concern entropy --only")
    if changes.decide is None and changes.note is None and changes.entropy_threshold is None:
        review = Review(load_project(path))
        _list(review, _chosen(review, names or [], rows))
    else:
        review = Review(change_project(path, out, lambda project: _changed(project, names or [], rows, changes)))
    say(", ".join(f"{count:,} {status}" for status, count in review.counts().items()) + ".")


def _chosen(review: Review, names: list[str], rows: Rows) -> list[int]:
    statuses = _STATUSES[rows.status or ("all" if names else "open")]
    queue = review.queue(statuses, rows.concern or "", rows.only).tolist()
    if not names:
        return queue
    named = set(find_queries(review.project, names))
    if len(named) == len(names):  # a pattern may also match queries without a row, but a name is a mistake
        for query in named:
            placement_of(review.project, query)
    return [query for query in queue if query in named]


def _changed(project: Project, names: list[str], rows: Rows, changes: Changes) -> Project:
    if changes.entropy_threshold is not None:
        project = set_entropy_threshold(project, changes.entropy_threshold)
    chosen = _chosen(Review(project), names, rows)
    if changes.decide:
        project = decide(project, chosen, _VERDICTS[changes.decide], changes.author)
        say(f"{(_VERDICTS[changes.decide] or 'took back the decision on').capitalize()} {counted(len(chosen), 'row')}.")
    return add_note(project, changes.note, chosen, author=changes.author) if changes.note and chosen else project


def _list(review: Review, queries: list[int]) -> None:
    project, tree = review.project, review.project.reference.tree
    show("query\tstatus\tnode\tconcerns\treasons\tdecided_by\tdecided_at")
    for query in queries:
        node, decision = placement_of(project, query).row.node, project.curation.decisions.get(query)
        cells = [project.queries[query].name, review.status_of(query), tree.names[tree.index_of[node]]]
        cells += [",".join(review.kinds_of(query)), " ".join(review.reasons_of(query))]
        show("\t".join(map(text_cell, [*cells, *((decision.author, decision.time) if decision else ("", ""))])))
