"""Brings weights, entropies and contigs up to date after an edit. Rows themselves never change here."""

from dataclasses import replace
from threading import Event, Lock
from typing import TYPE_CHECKING, Any

from phylograft.engine.core.jobs import Job, Update, finish
from phylograft.engine.core.placement import Placement
from phylograft.engine.core.query import Query
from phylograft.engine.project.edits.changing import with_outcomes
from phylograft.engine.project.extending import reference_for_scoring
from phylograft.engine.project.histories import history_of, sampled_presence
from phylograft.engine.project.state import STALE_CONTIGS, STALE_WEIGHTS, Project

if TYPE_CHECKING:
    from phylograft.engine.extension.editing import Editor

_preparing = Lock()
_prepared: list[tuple[tuple[Any, ...], "Editor"]] = []  # the last one only


def editor_for(project: Project) -> "Editor":
    """Preparing a reference takes far longer than an edit, so edits of one reference share the work."""
    from phylograft.engine.extension.editing import Editor

    reference = project.reference
    key = (reference.alignment, reference.tree, project.curation.masked, project.settings, history_of(project))
    with _preparing:
        if not _prepared or _prepared[0][0] != key:
            _prepared.clear()
            presence = sampled_presence(project, project.settings)
            _prepared.append((key, Editor(reference_for_scoring(project), project.settings, presence)))
        return _prepared[0][1]


def as_aligned(query: Query, placement: Placement) -> tuple[Query, Placement]:
    """A translated query as the protein that its row holds; any other as it is."""
    if not placement.translation:
        return query, placement
    protein = Query(query.id, query.name, placement.translation.letters.encode(), tag=query.tag)
    return protein, placement._replace(reverse=False, translation=None)


def is_behind(project: Project) -> bool:
    return bool(project.curation.stale) or STALE_WEIGHTS in project.stale or STALE_CONTIGS in project.stale


def followed(project: Project, weights: bool = True) -> Project:
    return finish(following_job(project, weights))


def following_job(project: Project, weights: bool = True, stop: Event | None = None) -> Job[Project]:
    """Without WEIGHTS, only the contigs. A stopped job has no result."""
    if weights and (project.curation.stale or STALE_WEIGHTS in project.stale):
        chosen = project.outcomes if STALE_WEIGHTS in project.stale else project.curation.stale
        placements = [one for query in chosen if isinstance(one := project.outcomes.get(query), Placement)]
        rescored = []
        for done, placement in enumerate(placements):
            if stop and stop.is_set():
                return
            if done % 50 == 0:
                yield Update("Weighing branches", done, len(placements))
            weighed = editor_for(project).rescore(*as_aligned(project.queries[placement.query], placement))
            rescored.append(weighed._replace(reverse=placement.reverse, translation=placement.translation))
        project = with_outcomes(project, rescored) if rescored else project
        project = replace(_fresh(project, STALE_WEIGHTS), curation=replace(project.curation, stale={}))
    if STALE_CONTIGS in project.stale and project.extension:
        if stop and stop.is_set():
            return
        from phylograft.engine.extension.contigs import contigs

        yield Update("Drawing up contigs")
        placements = list(project.placements())
        drawn = contigs(project.reference, project.queries, placements, project.column_order, project.settings)
        project = replace(_fresh(project, STALE_CONTIGS), extension=replace(project.extension, contigs=drawn))
    yield Update("Up to date", result=project)


def with_followed(project: Project, before: Project, after: Project) -> Project:
    """Takes what followed from BEFORE into a PROJECT that has since gained decisions or notes. If it has been edited
    again, it is left as it is."""
    same = (
        project.extension is before.extension
        and project.reference.alignment is before.reference.alignment
        and project.reference.tree is before.reference.tree
        and (project.curation.masked, project.settings) == (before.curation.masked, before.settings)
    )
    if not same or after is before:
        return project
    project = _fresh(project, *before.stale.keys() - after.stale.keys())
    return replace(project, extension=after.extension, curation=replace(project.curation, stale=after.curation.stale))


def _fresh(project: Project, *kinds: str) -> Project:
    return replace(project, stale={kind: why for kind, why in project.stale.items() if kind not in kinds})
