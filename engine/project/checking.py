"""Whether a project is ready to be released."""

from typing import NamedTuple

from phylograft.engine.core.alphabet import GAP
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.project.curation import FLAGGED
from phylograft.engine.project.digests import reference_digest
from phylograft.engine.project.review import WAITING, Review
from phylograft.engine.project.rows import dense_layout
from phylograft.engine.project.state import STALE_QUERIES, STALE_REFERENCE, Project


class Check(NamedTuple):
    title: str
    passed: bool
    detail: str


def check_project(
    project: Project,
    original: Reference | None = None,
    allow_reference_edits: bool = False,
    review: Review | None = None,
) -> list[Check]:
    """With ORIGINAL, the reference is compared with that, and not with the project's own record of it."""
    return [
        _reference_check(project, original, allow_reference_edits),
        _residue_check(project),
        _review_check(review or Review(project)),
    ]


def _reference_check(project: Project, original: Reference | None, allow_edits: bool) -> Check:
    title, curation, alignment = "Reference intact", project.curation, project.reference.alignment
    expected = reference_digest(original) if original else curation.reference_digest
    if expected in ("", reference_digest(project.reference)):
        return Check(title, True, f"Its {counted(len(alignment), 'row')} are aligned as they came in.")
    changes = curation.reference_changes
    if STALE_REFERENCE in project.stale:
        return Check(title, False, "Its rows were changed outside Phylograft.")
    if not changes or expected != curation.reference_digest:
        return Check(title, False, "Its rows differ from the original's; `phylograft diff` shows where.")
    more = f"; and {len(changes) - 5:,} more" if len(changes) > 5 else ""
    return Check(title, allow_edits, f"It was unlocked and edited. {'; '.join(changes[:5])}{more}.")


def _residue_check(project: Project) -> Check:
    """Lays the rows out as an export would, and reads them back."""
    title, layout = "No residue lost", dense_layout(project)
    if STALE_QUERIES in project.stale:
        return Check(title, False, "The queries' letters were changed outside Phylograft.")
    if waiting := [query.name for query in project.queries.values() if query.id not in project.outcomes]:
        return Check(title, False, f"Neither placed nor rejected: {listed(waiting)}. Run the extension.")
    cells = (row for block in layout.added() for row in block)
    if short := [row.name for row, dense in zip(layout.rows, cells) if dense[dense != GAP].tobytes() != row.letters]:
        return Check(title, False, f"These rows are not their queries: {listed(short)}.")
    residues, removed = sum(len(row.letters) for row in layout.rows), len(project.curation.removed)
    rejected = len(project.outcomes) - sum(1 for _ in project.placements())
    detail = f"{counted(len(layout.rows), 'added row')} with all {counted(residues, 'residue')}"
    detail += f"; {rejected:,} rejected with a reason" * bool(rejected) + f"; {removed:,} removed by hand" * bool(
        removed
    )
    return Check(title, True, detail + ".")


def _review_check(review: Review) -> Check:
    title, counts, queries = "Nothing undecided", review.counts(), review.project.queries
    tally = ", ".join(f"{count:,} {status}" for status, count in counts.items() if count) or "No row has been added"
    if not counts[WAITING] and not counts[FLAGGED]:
        return Check(title, True, f"{tally}.")
    return Check(
        title, False, f"{tally}. Still open: {listed([queries[one].name for one in review.queue().tolist()], 3)}."
    )
