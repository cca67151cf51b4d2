"""Whether a project is ready to be released."""

from typing import NamedTuple

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.alphabet import GAP
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.project.comparing.comparison import compare
from phylograft.engine.project.curation import FLAGGED
from phylograft.engine.project.digests import reference_digest
from phylograft.engine.project.review import PASSED, WAITING, Review
from phylograft.engine.project.rows import dense_layout
from phylograft.engine.project.state import STALE_QUERIES, STALE_REFERENCE, Project


class Check(NamedTuple):
    title: str
    passed: bool
    detail: str


def check_project(
    project: Project,
    trusted: Alignment | None = None,
    allow_reference_edits: bool = False,
    review: Review | None = None,
) -> list[Check]:
    """With TRUSTED, the reference is also compared with that, and not only with the project's own record of it."""
    return [
        _reference_check(project, trusted, allow_reference_edits),
        _residue_check(project),
        _review_check(review or Review(project)),
    ]


def stale_results(project: Project) -> list[str]:
    """In sentences. They fail no check, since a person may have judged the rows as they are."""
    lines = [f"The {kind} may no longer hold: {why}." for kind, why in project.stale.items()]
    if rows := len(project.curation.stale):
        lines.append(f"The weights of {counted(rows, 'row')} have not been worked out again since an edit or a run.")
    return lines


def _reference_check(project: Project, trusted: Alignment | None, allow_edits: bool) -> Check:
    title, curation, alignment = "Reference intact", project.curation, project.reference.alignment
    is_edited, changes = (
        curation.reference_digest not in ("", reference_digest(project.reference)),
        curation.reference_changes,
    )
    if is_edited and (STALE_REFERENCE in project.stale or not changes):
        return Check(title, False, "Its rows were changed outside Phylograft.")
    if is_edited:
        more = f"; and {len(changes) - 5:,} more" if len(changes) > 5 else ""
        return Check(title, allow_edits, f"It was unlocked and edited. {'; '.join(changes[:5])}{more}.")
    if trusted is not None and not _is_same(trusted, project):
        return Check(title, False, "It differs from the alignment that was given; `phylograft diff` shows where.")
    return Check(title, True, f"Its {counted(len(alignment), 'row')} are aligned as they came in.")


def _is_same(trusted: Alignment, project: Project) -> bool:
    found = compare(trusted, Project(project.reference))
    return found.holds() and not (
        found.added or found.removed or found.renamed or found.altered or found.homologies.gained
    )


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
    detail += f"; {rejected:,} rejected with a reason" if rejected else ""
    detail += f"; {removed:,} removed by hand" if removed else ""
    return Check(title, True, detail + ".")


def _review_check(review: Review) -> Check:
    title, counts, queries = "Nothing undecided", review.counts(), review.project.queries
    tally = (
        ", ".join(f"{count:,} {'with ' * (status == PASSED)}{status}" for status, count in counts.items() if count)
        or "No row has been added"
    )
    if not counts[WAITING] and not counts[FLAGGED]:
        return Check(title, True, f"{tally}.")
    return Check(
        title, False, f"{tally}. Still open: {listed([queries[one].name for one in review.queue().tolist()], 3)}."
    )
