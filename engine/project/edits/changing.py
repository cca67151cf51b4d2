"""What all edits share: the lock on the reference, and marking what no longer holds."""

from collections.abc import Iterable, Mapping, Sized
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.placement import Outcome, Placement
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.wording import quoted
from phylograft.engine.project.amending import amended
from phylograft.engine.project.analyses import with_stale_analyses
from phylograft.engine.project.digests import reference_digest
from phylograft.engine.project.state import STALE_ALIGNMENTS, STALE_CONTIGS, STALE_WEIGHTS, Project

Value = TypeVar("Value")


class ReferenceLocked(PhylograftError):
    def __init__(self) -> None:
        super().__init__("The reference is locked.", remedy="Unlock it first: in the Edit menu, or with --unlock.")


def with_curation(project: Project, **changes: Any) -> Project:
    old = project.curation
    if all(_is_same(getattr(old, name), value) for name, value in changes.items()):
        return project
    return replace(project, curation=replace(old, **changes))


def _is_same(old: Any, new: Any) -> bool:
    return old is new or (not (isinstance(old, Sized) and len(old) != len(new)) and old == new)


def without(mapping: Mapping[int, Value], keys: Iterable[int]) -> Mapping[int, Value]:
    """The same mapping if it has none of the keys."""
    gone = [key for key in keys if key in mapping]
    if not gone:
        return mapping
    kept = dict(mapping.items())
    for key in gone:
        kept.pop(key, None)
    return kept


def unlock_reference(project: Project, unlocked: bool = True) -> Project:
    """Records the reference as it came in, so that `check` can tell whether it still is."""
    digest = project.curation.reference_digest or (reference_digest(project.reference) if unlocked else "")
    return with_curation(project, unlocked=unlocked, reference_digest=digest)


def require_unlocked(project: Project) -> None:
    if not project.curation.unlocked:
        raise ReferenceLocked


def placement_of(project: Project, query: int) -> Placement:
    outcome = project.outcomes.get(query)
    if not isinstance(outcome, Placement):
        name = quoted(project.queries[query].name) if query in project.queries else f"Query {query}"
        raise PhylograftError(f"{name} has no row in the alignment.", remedy="Run the extension, or pick another row.")
    return outcome


def node_index(project: Project, node: int) -> int:
    if not project.reference.tree.has_id(node):
        raise PhylograftError(f"The tree has no node {node}.", remedy="Give an identifier from `tree.ids`.")
    return int(project.reference.tree.index_of[node])


def with_outcomes(project: Project, changed: Iterable[Outcome], order: np.ndarray | None = None) -> Project:
    assert project.extension
    outcomes = amended(project.outcomes, {outcome.query: outcome for outcome in changed})
    order = project.column_order if order is None else order
    return replace(project, extension=replace(project.extension, outcomes=outcomes, column_order=order))


def with_stale_contigs(project: Project, why: str) -> Project:
    return replace(project, stale={**project.stale, STALE_CONTIGS: why}) if project.extension else project


def with_reference(project: Project, reference: Reference, change: str, scores_hold: bool = False) -> Project:
    """CHANGE goes on record: "Pruned 'Mouse'". Unless SCORES_HOLD, the results are marked as stale."""
    changes = tuple(dict.fromkeys((*project.curation.reference_changes, change)))
    project = replace(with_curation(project, reference_changes=changes), reference=reference, differs_from_inputs=True)
    why = "the reference has changed"
    if project.outcomes and not scores_hold:
        stale = dict.fromkeys((STALE_WEIGHTS, STALE_ALIGNMENTS, STALE_CONTIGS), why)
        project = replace(project, stale={**project.stale, **stale})
    return with_stale_analyses(project, why)
