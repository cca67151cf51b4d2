"""Reroots, ladderises and prunes the reference's tree. Placements, contigs and tags stay on their branches."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from phylograft.engine.core import tree_edits
from phylograft.engine.core.branch_map import BranchMap
from phylograft.engine.core.errors import PhylograftError
from phylograft.engine.core.placement import Candidate, Placement, Row
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import listed, quoted
from phylograft.engine.project.edits.changing import (
    node_index,
    require_unlocked,
    with_curation,
    with_outcomes,
    with_reference,
)
from phylograft.engine.project.edits.rows import notes_with_a_subject
from phylograft.engine.project.rows import candidate_at
from phylograft.engine.project.state import Project

_CLADE_SHARE = 0.95


def reroot(project: Project, node: int | None = None) -> Project:
    """Half way along the branch above NODE; without one, at the tree's midpoint."""
    tree = project.reference.tree
    if node is not None and node_index(project, node) == tree.root:
        return project
    require_unlocked(project)
    if node is None:
        return _with_tree(project, tree_edits.midpoint(tree), "Rerooted at the midpoint")
    index = node_index(project, node)
    return _with_tree(project, tree_edits.reroot(tree, index), f"Rerooted above {quoted(tree.names[index])}")


def ladderise(project: Project, largest_first: bool = False) -> Project:
    """Only the order of sisters changes, so the reference may be locked."""
    old = project.reference
    tree = tree_edits.ladderise(old.tree, largest_first)
    if np.array_equal(tree.ids, old.tree.ids):
        return project
    return with_reference(project, _on_tree(old, tree), "Ladderised the tree", scores_hold=True)


def prune(project: Project, nodes: Iterable[int]) -> Project:
    """Removes the clades of NODES and their rows. Queries on them go to where the clade was attached."""
    tree, indices = project.reference.tree, [node_index(project, node) for node in nodes]
    if not indices:
        return project
    require_unlocked(project)
    smaller = tree_edits.prune(tree, indices)
    if len(smaller.leaves) < min(2, len(tree.leaves)):
        raise PhylograftError("Pruning would leave a single row, and no branch.", remedy="Keep at least two leaves.")
    return _with_tree(project, smaller, f"Pruned {listed([tree.names[index] for index in indices])}")


def _on_tree(reference: Reference, tree: Tree) -> Reference:
    """With the rows of the leaves that TREE has. The jplace's edges keep their numbers for as long as they can."""
    old, alignment, given = reference.tree, reference.alignment, reference.given_tree or reference.tree
    rows = reference.row_of_node[old.index_of[tree.ids[tree.leaves]]]
    kept = np.sort(rows)
    if len(kept) < len(alignment):
        names, descriptions = zip(*((alignment.names[row], alignment.descriptions[row]) for row in kept))
        alignment = replace(alignment, names=names, letters=alignment.letters[kept], descriptions=descriptions)
        gone = np.setdiff1d(old.ids[old.leaves], tree.ids[tree.leaves]).tolist()
        given = tree_edits.prune(given, given.index_of[list(filter(given.has_id, gone))].tolist())
    row_of_node = np.full(len(tree), -1)
    row_of_node[tree.leaves] = np.searchsorted(kept, rows)
    junctions = tuple(junction for junction in reference.junctions if tree.has_id(junction[0]))
    return replace(
        reference, alignment=alignment, tree=tree, row_of_node=row_of_node, given_tree=given, junctions=junctions
    )


class _Branches:
    """Where the points of one tree's branches lie on another's. Nodes are identifiers."""

    def __init__(self, old: Tree, new: Tree) -> None:
        self._old, self._new, self._map = old, new, BranchMap(old, new)
        left = np.concatenate(([0], np.cumsum(np.isin(old.ids, new.ids[new.leaves]) & old.is_leaf)))
        self.is_pruned = left[1:] == left[old.first]  # [old index]
        self._survivor = np.arange(len(old))
        for node in np.flatnonzero(self.is_pruned)[::-1]:
            self._survivor[node] = self._survivor[old.parent[node]]
        ids, lengths = old.ids.tolist(), np.nan_to_num(old.length)
        self.changed: set[int] = set()
        for share in (0.25, 0.75):
            nodes, distal = self.locate(ids, share * lengths)
            self.changed.update(old.ids[(np.array(nodes) != old.ids) | ~np.isclose(distal, share * lengths)].tolist())

    def locate(self, nodes: list[int], distal_lengths: Iterable[float]) -> tuple[list[int], list[float]]:
        indices = self._old.index_of[nodes]
        distal = np.where(self.is_pruned[indices], 0.0, np.fromiter(distal_lengths, float))
        found, distal = self._map.locate(self._survivor[indices], distal)
        return self._new.ids[found].tolist(), distal.tolist()

    def of(self, nodes: Iterable[int]) -> list[int]:
        ids = list(nodes)
        return self.locate(ids, np.nan_to_num(self._old.length[self._old.index_of[ids]]) / 4)[0] if ids else []


def _with_tree(project: Project, tree: Tree, change: str) -> Project:
    old = project.reference
    branches = _Branches(old.tree, tree)
    surviving = set(old.tree.ids[~branches.is_pruned].tolist())
    tags = (replace(tag, nodes=frozenset(branches.of(tag.nodes & surviving))) for tag in old.tags)
    reference = replace(_on_tree(old, tree), tags=tuple(tag for tag in tags if tag.nodes))

    def heirs(nodes: tuple[int, ...]) -> tuple[int, ...]:
        found = (node if tree.has_id(node) else branches.of([node])[0] for node in nodes if node in surviving)
        return tuple(dict.fromkeys(found))

    notes = project.curation.notes
    kept = notes_with_a_subject(notes, (replace(note, nodes=heirs(note.nodes)) for note in notes))
    project = with_curation(project, notes=kept)
    if project.extension:
        project = with_outcomes(project, _followed(project, branches, tree))
        assert project.extension
        nodes = branches.of(contig.node for contig in project.contigs)
        contigs = tuple(replace(contig, node=node) for contig, node in zip(project.contigs, nodes))
        project = replace(project, extension=replace(project.extension, contigs=contigs))
    return with_reference(project, reference, change)


def _followed(project: Project, branches: _Branches, tree: Tree) -> Iterable[Placement]:
    """The placements that touch a changed branch, on the new tree."""
    changed, root = branches.changed, int(project.reference.tree.ids[-1])
    touched = [
        one
        for one in project.placements()
        if one.clade in changed
        or one.clade == root
        or not changed.isdisjoint([each.node for each in one.candidates] + [row.node for row in one.rows])
    ]
    points = [
        point for one in touched for point in (*one.candidates, *(candidate_at(one, row.node) for row in one.rows))
    ]
    if not points:
        return
    located = zip(*branches.locate([point.node for point in points], (point.distal_length for point in points)))
    for placement in touched:
        pooled: dict[int, Candidate] = {}
        for candidate, (node, distal) in zip(placement.candidates, located):
            heavier = pooled.get(node) or candidate._replace(node=node, distal_length=distal, weight=0.0)
            pooled[node] = heavier._replace(weight=min(1.0, heavier.weight + candidate.weight))
        rows: dict[int, Row] = {}
        for row, (node, _) in zip(placement.rows, located):
            rows.setdefault(node, row._replace(node=node))
        candidates = tuple(sorted(pooled.values(), key=lambda candidate: -candidate.weight))
        yield placement._replace(rows=tuple(rows.values()), candidates=candidates, clade=_clade(tree, candidates))


def _clade(tree: Tree, candidates: tuple[Candidate, ...]) -> int:
    weights = [(int(tree.index_of[candidate.node]), candidate.weight) for candidate in candidates]
    node, enough = weights[0][0], _CLADE_SHARE * sum(weight for _, weight in weights)
    while node != tree.root and sum(weight for other, weight in weights if tree.contains(node, other)) < enough:
        node = int(tree.parent[node])
    return int(tree.ids[node])
