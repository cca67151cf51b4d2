"""Takes in a new run's results without losing a person's work, and says where the two disagree."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from phylograft.engine.core.placement import Extension, Outcome, Placement, Rejection
from phylograft.engine.core.runs import NO_COLUMN, columns_from_runs
from phylograft.engine.core.wording import counted, quoted
from phylograft.engine.project.columns import as_ranges, transplant, with_known_masks
from phylograft.engine.project.curation import ACCEPTED, FLAGGED
from phylograft.engine.project.edits.changing import with_curation, with_outcomes, with_stale_contigs, without
from phylograft.engine.project.rows import candidate_at
from phylograft.engine.project.state import STALE_ALIGNMENTS, STALE_CONTIGS, STALE_WEIGHTS, Project

_NEARLY_TIED = 0.5  # of the best branch's weight


def after_rerun(project: Project, extension: Extension) -> Project:
    """The run's rows replace the old, except those edited or moved by hand, accepted rows that the run rejects,
    and rows that a stopped run did not reach."""
    curation, old, new = project.curation, project.outcomes, extension.outcomes
    by_hand = (curation.edited | curation.moved) & old.keys()
    unreached = old.keys() - new.keys()
    conflicts, kept = dict(curation.conflicts), unreached | by_hand
    for query in (by_hand | curation.decisions.keys()) & old.keys() & new.keys():
        before, after = old[query], new[query]
        if conflict := isinstance(before, Placement) and _conflict(project, before, after):
            conflicts[query] = conflict
            if isinstance(after, Rejection):
                kept.add(query)
        elif query in by_hand:
            conflicts.pop(query, None)
        elif _is_accepted(project, query) and _node_of(before) not in (None, _node_of(after)):
            kept.add(query)  # between branches that are nearly tied, it stays where it was accepted

    stale = {
        kind: why for kind, why in project.stale.items() if kind not in (STALE_CONTIGS, STALE_WEIGHTS, STALE_ALIGNMENTS)
    }
    if unreached:
        stale = dict(project.stale)
    # Rows that are kept were scored under the old reference and settings.
    rescore = dict.fromkeys(kept - unreached, "it was kept through a run")
    rescore |= {query: why for query, why in curation.stale.items() if query in kept}
    merged = with_curation(replace(project, extension=extension, stale=stale), conflicts=conflicts, stale=rescore)
    if kept:
        merged = _with_rows_from(merged, [old[query] for query in sorted(kept)], project.column_order)
    return _with_masks_from(merged, project)


def with_fresh_rows(project: Project, extension: Extension) -> Project:
    """Takes in a run of just some queries, in place of any rows and edits that they had."""
    if project.extension is None:
        return replace(project, extension=extension)
    curation, fresh = project.curation, extension.outcomes.keys()
    project = with_curation(
        project,
        edited=curation.edited - fresh,
        moved=curation.moved - fresh,
        conflicts=without(curation.conflicts, fresh),
        stale=without(curation.stale, fresh),
    )
    return _with_rows_from(project, list(extension.outcomes.values()), extension.column_order)


def _with_rows_from(project: Project, outcomes: Collection[Outcome], order: np.ndarray) -> Project:
    placements = [outcome for outcome in outcomes if isinstance(outcome, Placement)]
    placements, order = transplant(placements, order, project.column_order, project.reference)
    project = with_outcomes(project, [*outcomes, *placements], order)
    assert project.extension
    in_order = {query: project.outcomes[query] for query in project.queries if query in project.outcomes}
    return with_stale_contigs(
        replace(project, extension=replace(project.extension, outcomes=in_order)), "rows have changed"
    )


def _with_masks_from(project: Project, before: Project) -> Project:
    """New columns are made anew by each run. Those inside a masked stretch of the reference are masked."""
    masked = before.curation.masked.intersection(project.reference.column_ids.tolist())
    if masked:
        order = project.column_order
        is_own = np.isin(order, project.reference.column_ids)
        own_masked = np.concatenate(([False], np.isin(order[is_own], list(masked)), [False]))
        left = np.cumsum(is_own)
        masked = masked.union(order[~is_own & own_masked[left] & own_masked[left + 1]].tolist())
    return with_known_masks(with_curation(project, masked=masked))


def _is_accepted(project: Project, query: int) -> bool:
    return query in project.curation.decisions and project.curation.decisions[query].verdict == ACCEPTED


def _node_of(outcome: Outcome) -> int | None:
    return outcome.row.node if isinstance(outcome, Placement) else None


def _conflict(project: Project, before: Placement, after: Outcome) -> str:
    curation, tree, query = project.curation, project.reference.tree, before.query
    verdict = curation.decisions[query].verdict if query in curation.decisions else ""
    by_hand = query in curation.edited or query in curation.moved
    if not by_hand and verdict == FLAGGED:
        return ""
    if isinstance(after, Rejection):
        keeps = by_hand or verdict == ACCEPTED
        return f"The run rejects it ({after.reason.rstrip('.')}); your row is kept." if keeps else ""
    was, now = (quoted(tree.names[tree.index_of[one.row.node]]) for one in (before, after))
    still = candidate_at(after, before.row.node).weight
    moves = before.row.node != after.row.node and still < _NEARLY_TIED * after.candidates[0].weight
    if query in curation.moved and moves:
        return f"You moved it to {was}, where it stays; the run prefers {now}."
    realigns = _realignment(project, before, after) if by_hand or verdict == ACCEPTED else ""
    if by_hand:
        return realigns and f"Your alignment is kept; the run {realigns}."
    if moves:
        return f"It was {verdict} on {was}, and the run has moved it to {now}."
    return realigns and f"It has changed since it was accepted: the run {realigns}."


def _realignment(project: Project, before: Placement, after: Placement) -> str:
    """How two rows differ in the reference's columns; "" if they do not."""
    if before.reverse != after.reverse:
        return "takes the other strand"
    if before.row.runs == after.row.runs:
        return ""
    index, size = np.append(project.reference.column_of_id, NO_COLUMN), before.size(project.queries[before.query])
    old, new = (index[np.minimum(columns_from_runs(one.row.runs, size), len(index) - 1)] for one in (before, after))
    differs = old != new
    if not differs.any():
        return ""
    columns = np.maximum(old, new)[differs] + 1
    where = as_ranges(range(columns.min(), columns.max() + 1))
    return f"puts {counted(int(differs.sum()), 'residue')} elsewhere, around column{'s' * ('-' in where)} {where}"
