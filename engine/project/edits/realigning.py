"""Edits that need the aligner: realigning rows, moving them to another branch, and placing new queries alone."""

from collections.abc import Iterable
from dataclasses import replace
from threading import Event

import numpy as np

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.jobs import Job, Update
from phylograft.engine.core.placement import CHIMERA, FRAMESHIFT, STOP, Placement
from phylograft.engine.core.runs import NO_COLUMN, columns_from_runs
from phylograft.engine.project.columns import Widening, reference_span, release_overtaken
from phylograft.engine.project.edits.changing import (
    node_index,
    placement_of,
    with_curation,
    with_outcomes,
    with_stale_contigs,
    without,
)
from phylograft.engine.project.edits.following import as_aligned, editor_for
from phylograft.engine.project.extending import extension_job
from phylograft.engine.project.rerun import with_fresh_rows
from phylograft.engine.project.state import Project

_OF_THE_QUERY = (CHIMERA, FRAMESHIFT, STOP)  # flags that hold wherever it is put


def realign_job(
    project: Project,
    queries: Iterable[int],
    columns: tuple[int, int] | None = None,
    node: int | None = None,
    stop: Event | None = None,
) -> Job[Project]:
    """Aligns each row afresh against its target; with COLUMNS, only from the first of them to the last.

    With NODE, the rows move to that branch, and later runs leave them there. A stop keeps the rows that are done.
    """
    placements = [placement_of(project, query) for query in queries]
    if node is not None and node_index(project, node) == project.reference.tree.root:
        raise PhylograftError("The root has no branch to hang a row on.", remedy="Choose a branch under it.")
    span, widening, done = (
        columns and reference_span(project, columns),
        Widening(project.column_order),
        list[Placement](),
    )
    yield Update("Preparing the reference")
    editor = editor_for(project)
    for old in placements:
        if stop and stop.is_set():
            break
        yield Update("Realigning", len(done), len(placements))
        query, plain = as_aligned(project.queries[old.query], old)
        new = editor.realign(query, old.row.node if node is None else node, plain, span)
        if old.translation:
            new = new._replace(reverse=old.reverse, translation=old.translation)
        lasting = (flag for flag in old.flags if flag in _OF_THE_QUERY)
        new = new._replace(flags=tuple(dict.fromkeys((*lasting, *new.flags))))
        done.append(_with_columns(project, new, old, widening))
    yield Update("Realigned", result=_with_rows(project, done, widening.order, span is not None, node is not None))


def move_cost(placement: Placement, node: int) -> float | None:
    """How far the log-likelihood on NODE's branch falls short of the best. None if it has not been worked out."""
    own = next((one.log_likelihood for one in placement.candidates if one.node == node), None)
    return None if own is None else max(one.log_likelihood for one in placement.candidates) - own


def _with_columns(project: Project, new: Placement, old: Placement, widening: Widening) -> Placement:
    """Inserted residues stay in the columns that they shared at this target, if they can; others get their own."""
    size = new.size(project.queries[new.query])
    columns = columns_from_runs(new.row.runs, size)
    aligned = np.flatnonzero(columns != NO_COLUMN)
    if len(aligned) and (new.row.node, new.reverse) == (old.row.node, old.reverse):
        before, inner = columns_from_runs(old.row.runs, size), slice(aligned[0], aligned[-1])
        inserted = (columns[inner] == NO_COLUMN) & ~np.isin(before[inner], project.reference.column_ids)
        columns[inner] = np.where(inserted, before[inner], columns[inner])
        release_overtaken(columns, aligned, project.position_of_column)
    return new._replace(rows=(new.row._replace(runs=widening.settled(columns)),))


def _with_rows(project: Project, rows: list[Placement], order: np.ndarray, in_part: bool, moved: bool) -> Project:
    old, curation = project.outcomes, project.curation
    changed = {one.query for one in rows if [row[:2] for row in placement_of(project, one.query).rows] != [one.row[:2]]}
    if not changed:
        return project
    project = with_outcomes(project, (one for one in rows if one.query in changed), order)
    went = {one.query for one in rows if moved and one.row.node != old[one.query].row.node}  # type: ignore[union-attr]
    stale = dict.fromkeys(changed, "a part of its row was realigned")
    project = with_curation(
        project,
        edited=curation.edited | changed if in_part else curation.edited - changed,
        moved=curation.moved | went,
        stale={**curation.stale, **stale} if in_part else without(curation.stale, changed),
    )
    return with_stale_contigs(project, "rows were realigned")


def waiting_queries(project: Project) -> list[int]:
    """Those that no run has reached."""
    return [] if len(project.outcomes) == len(project.queries) else sorted(project.queries.keys() - project.outcomes)


def place_waiting_job(project: Project, stop: Event | None = None) -> Job[Project]:
    """Aligns and places the queries that have no result yet, and leaves every other row as it is."""
    waiting = replace(project, queries={query: project.queries[query] for query in waiting_queries(project)})
    for update in extension_job(waiting, project.settings, stop, live_contigs=False):
        result = None if update.result is None else with_fresh_rows(project, update.result)
        yield Update(update.stage, update.done, update.total, result=result)
