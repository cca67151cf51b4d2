"""Renames and removes rows, and masks columns."""

from collections.abc import Iterable
from dataclasses import replace

from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import quoted
from phylograft.engine.project.curation import Note
from phylograft.engine.project.edits.changing import (
    node_index,
    require_unlocked,
    with_curation,
    with_reference,
    with_stale_contigs,
    without,
)
from phylograft.engine.project.rows import names_in_use
from phylograft.engine.project.state import STALE_WEIGHTS, Project


def rename_query(project: Project, query: int, name: str) -> Project:
    if name == project.queries[query].name:
        return project
    renamed = replace(project.queries[query], name=checked_name(project, name))
    return replace(project, queries={**project.queries, query: renamed}, differs_from_inputs=True)


def rename_node(project: Project, node: int, name: str) -> Project:
    """A leaf's row is renamed with it."""
    reference, index = project.reference, node_index(project, node)
    old, row, alignment = reference.tree.names[index], reference.row_of_node[index], reference.alignment
    if name == old:
        return project
    require_unlocked(project)
    name = checked_name(project, name)
    if row >= 0:
        alignment = replace(alignment, names=_replaced(alignment.names, row, name))
    given = reference.given_tree
    if given and row >= 0:  # only leaves are sure to mean the same in both trees
        given = _relabelled(given, node, name)
    renamed = replace(reference, alignment=alignment, tree=_relabelled(reference.tree, node, name), given_tree=given)
    return with_reference(project, renamed, f"Renamed {quoted(old)} to {quoted(name)}", scores_hold=True)


def _relabelled(tree: Tree, node: int, name: str) -> Tree:
    return replace(tree, labels=_replaced(tree.labels, tree.index_of[node], name)) if tree.has_id(node) else tree


def _replaced(names: tuple[str, ...], index: int, name: str) -> tuple[str, ...]:
    return (*names[:index], name, *names[index + 1 :])


def checked_name(project: Project, name: str) -> str:
    if not name or not name.isprintable() or " " in name:
        remedy = "Use a name without spaces: in FASTA, a name ends at the first one."
        raise PhylograftError(f"A row cannot be called {quoted(name)}.", remedy=remedy)
    if name in names_in_use(project):
        raise PhylograftError(f"Another row or node is called {quoted(name)}.", remedy="Choose another name.")
    return name


def remove_queries(project: Project, queries: Iterable[int]) -> Project:
    """With their rows, decisions and notes. Their names stay on record."""
    gone, curation = project.queries.keys() & set(queries), project.curation
    if not gone:
        return project
    notes = (replace(note, queries=tuple(one for one in note.queries if one not in gone)) for note in curation.notes)
    project = with_curation(
        project,
        decisions=without(curation.decisions, gone),
        conflicts=without(curation.conflicts, gone),
        stale=without(curation.stale, gone),
        edited=curation.edited - gone,
        moved=curation.moved - gone,
        notes=notes_with_a_subject(curation.notes, notes),
        removed=(*curation.removed, *(project.queries[query].name for query in sorted(gone))),
    )
    if project.extension:
        contigs = tuple(
            contig if gone.isdisjoint(contig.queries) else replace(contig, queries=left)
            for contig in project.contigs
            if (left := tuple(query for query in contig.queries if query not in gone))
        )
        if not all(gone.isdisjoint(contig.queries) for contig in project.contigs):
            project = with_stale_contigs(project, "rows were removed")
        assert project.extension
        extension = replace(project.extension, outcomes=without(project.outcomes, gone), contigs=contigs)
        project = replace(project, extension=extension)
    return replace(project, queries=without(project.queries, gone), differs_from_inputs=True)


def notes_with_a_subject(before: Iterable[Note], after: Iterable[Note]) -> tuple[Note, ...]:
    """Leaves out the notes that have lost all their rows and nodes."""
    return tuple(new for old, new in zip(before, after) if new.queries or new.nodes or new == old)


def mask_columns(project: Project, first: int, last: int, masked: bool = True) -> Project:
    """From one column's identifier to another's. Masked columns do not count in placement."""
    start, end = sorted(project.position_of_column[[first, last]].tolist())
    chosen, old = set(project.column_order[start : end + 1].tolist()), project.curation.masked
    changed = with_curation(project, masked=old | chosen if masked else old - chosen)
    if changed is project or not project.outcomes:
        return changed
    return replace(changed, stale={**project.stale, STALE_WEIGHTS: "the mask has changed"})
