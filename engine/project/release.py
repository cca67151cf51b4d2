"""A release: the reference and the accepted rows, as files or as the next round's reference."""

from dataclasses import replace
from hashlib import file_digest
from pathlib import Path
from threading import Event

import numpy as np

from phylograft.engine.core.alignment import Alignment
from phylograft.engine.core.errors import Notice, PhylograftError
from phylograft.engine.core.files import PathLike, write_text
from phylograft.engine.core.grafting import Graft, graft
from phylograft.engine.core.jobs import Job, Update
from phylograft.engine.core.limits import require_memory
from phylograft.engine.core.placement import Placement, Rejection
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.runs import Runs
from phylograft.engine.core.wording import counted, listed
from phylograft.engine.formats.extended import AddedRow, DenseLayout
from phylograft.engine.formats.tables import text_cell, write_table
from phylograft.engine.project import outputs
from phylograft.engine.project.columns import as_ranges
from phylograft.engine.project.curation import ACCEPTED, REJECTED, Curation
from phylograft.engine.project.edits.following import followed
from phylograft.engine.project.edits.rows import remove_queries
from phylograft.engine.project.placement_files import NOT_REACHED
from phylograft.engine.project.reporting.page import write_report
from phylograft.engine.project.review import FLAGGED, PASSED, WAITING, Review
from phylograft.engine.project.rows import aligned_letters, candidate_at, dense_layout
from phylograft.engine.project.state import STALE_CONTIGS, Project

CHECKSUMS = "SHA256SUMS"
_LEFT_OUT = {
    WAITING: "still to be reviewed",
    FLAGGED: "flagged for a second look",
    REJECTED: "rejected in review",
    PASSED: "raised no concern, but was not accepted",
}


def accepted_queries(review: Review) -> list[int]:
    """A row whose acceptance a later run disputes does not count until it is accepted again."""
    accepted = sorted(review.queue((ACCEPTED,)).tolist())
    if not accepted:
        remedy = "Accept some in the Review panel, or with `phylograft review`."
        raise PhylograftError("No row has been accepted yet, so there is nothing to release.", remedy=remedy)
    return accepted


def released(project: Project, review: Review | None = None) -> Project:
    """Without any query but the accepted ones. Its contigs are drawn up from those alone."""
    others = project.queries.keys() - set(accepted_queries(review or Review(project)))
    kept = remove_queries(project, others)
    return followed(kept, weights=False) if STALE_CONTIGS in kept.stale else kept


def release_names(project: Project, settings: outputs.OutputSettings) -> list[str]:
    return [*_writers(project, settings, None), CHECKSUMS]


def _writers(project: Project, settings: outputs.OutputSettings, review: Review | None) -> dict[str, outputs.Writer]:
    """By file name. Each is given the released project."""
    writers = outputs.output_writers(project, settings)
    del writers["rejected.tsv"]
    writers["left_out.tsv"] = lambda _, path: _write_left_out(review or Review(project), path)
    writers["report.html"] = lambda _, path: write_report(project, path, review=review)
    if project.curation.masked:
        writers["masked_columns.txt"] = lambda kept, path: _write_mask(kept, path, settings.is_dense)
    return writers


def release_job(
    project: Project,
    folder: PathLike,
    settings: outputs.OutputSettings = outputs.DEFAULT_OUTPUT,
    stop: Event | None = None,
) -> Job[list[Path]]:
    """Writes the accepted rows in every form, what was left out and why, the report, and the files' checksums."""
    settings.check(project)
    yield Update("Choosing the accepted rows")
    review = Review(project)
    kept = released(project, review)
    if stop and stop.is_set():
        return
    yield Update("Writing the release")
    paths = outputs.write_files(kept, folder, _writers(project, settings, review))
    write_text(Path(folder, CHECKSUMS), "".join(f"{_checksum(path)}  {path.name}\n" for path in paths))
    yield Update("Written", result=[*paths, Path(folder, CHECKSUMS)])


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return file_digest(file, "sha256").hexdigest()


def _write_left_out(review: Review, path: Path) -> None:
    project, lines = review.project, []
    for query in project.queries.values():
        if (status := review.status_of(query.id)) == ACCEPTED:
            continue
        outcome, decision = project.outcomes.get(query.id), project.curation.decisions.get(query.id)
        why = _LEFT_OUT.get(status) or (outcome.reason if isinstance(outcome, Rejection) else NOT_REACHED)
        signed = f"{text_cell(decision.author)}\t{decision.time}" if decision else "\t"
        lines.append(f"{text_cell(query.name)}\t{text_cell(why)}\t{signed}")
    lines += [f"{text_cell(name)}\tremoved by hand\t\t" for name in project.curation.removed]
    write_table(path, ("query", "reason", "decided_by", "decided_at"), lines)


def _write_mask(project: Project, path: Path, dense: bool) -> None:
    """In the columns of the alignment beside it, from 1."""
    masked = np.array(sorted(project.curation.masked), np.int64)
    if dense:
        places = dense_layout(project).place_of_id
        numbers = places[masked[masked < len(places)]] + 1
    else:
        numbers = np.flatnonzero(np.isin(project.reference.column_ids, masked)) + 1
    write_text(path, as_ranges(numbers[numbers > 0].tolist()) + "\n")


def next_round(project: Project, review: Review | None = None) -> Project:
    """A new project whose reference has gained the accepted rows, each on its branch.

    Tags, masks and notes carry over, and undecided queries wait for the next run. Unaligned ends are cut off, since a
    reference would claim them as homologous.
    """
    review, old, curation = review or Review(project), project.reference, project.curation
    accepted = [one for query in accepted_queries(review) if isinstance(one := project.outcomes[query], Placement)]
    accepted = [one for one in accepted if one.row.runs]
    rows = [_without_flanks(project, one) for one in accepted]
    layout = DenseLayout(old, project.column_order, rows)
    require_memory(2 * layout.cells, "The new reference", remedy="Accept fewer rows.")
    points = [candidate_at(one, one.row.node) for one in accepted]
    grafts = [Graft(row.name, at.node, at.distal_length, at.pendant_length) for row, at in zip(rows, points)]
    reference = Reference.matching(layout.alignment(), graft(old.tree, grafts), old.tags)
    place = layout.place_of_id.tolist()
    reference = replace(reference, junctions=tuple((leaf, place[a], place[b]) for leaf, a, b in old.junctions))
    if aside := old.set_aside:
        letters = np.concatenate(list(layout.widened(aside)))
        reference = replace(reference, set_aside=Alignment(aside.names, letters, aside.alphabet, aside.descriptions))

    leaf_of = {one.query: leaf for leaf, one in enumerate(accepted, int(old.tree.ids.max()) + 1)}
    rejected = {query for query, decision in curation.decisions.items() if decision.verdict == REJECTED}
    queries = {id_: query for id_, query in project.queries.items() if id_ not in leaf_of and id_ not in rejected}
    notes = []
    for note in curation.notes:
        waiting = tuple(query for query in note.queries if query in queries)
        nodes = (*note.nodes, *(leaf_of[query] for query in note.queries if query in leaf_of))
        if waiting or nodes or not note.queries:
            notes.append(replace(note, queries=waiting, nodes=nodes, columns=tuple(place[at] for at in note.columns)))
    masked = frozenset(place[column] for column in curation.masked if column < len(place)) - {-1}
    cut = [row.name for row, one in zip(rows, accepted) if len(row.letters) < one.size(project.queries[one.query])]
    return Project(
        reference,
        queries,
        settings=project.settings,
        inputs=tuple(replace(one, role=f"earlier {one.role.removeprefix('earlier ')}") for one in project.inputs),
        notices=_round_notices(len(rows), len(queries), [project.queries[one].name for one in sorted(rejected)], cut),
        differs_from_inputs=True,
        curation=Curation(notes=tuple(notes), masked=masked, entropy_threshold=curation.entropy_threshold),
    )


def _without_flanks(project: Project, placement: Placement) -> AddedRow:
    query, runs = project.queries[placement.query], placement.row.runs
    first, end = runs[0][0], runs[-1][0] + runs[-1][2]
    shifted = Runs((residue - first, column, length) for residue, column, length in runs)
    return AddedRow(query.name, query.description, aligned_letters(project, placement)[first:end], shifted)


def _round_notices(accepted: int, waiting: int, rejected: list[str], cut: list[str]) -> tuple[Notice, ...]:
    texts = [f"This reference is the last round's, with {counted(accepted, 'accepted row')} grafted on."]
    if cut:
        texts.append(f"Cut the unaligned ends off {counted(len(cut), 'row')}: {listed(cut)}. The last round has them.")
    if rejected:
        texts.append(f"Left behind {counted(len(rejected), 'rejected row')}: {listed(rejected)}.")
    if waiting:
        texts.append(f"Kept {counted(waiting, 'undecided query', 'undecided queries')} for the next run.")
    return tuple(map(Notice, texts))
