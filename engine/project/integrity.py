"""Whether a project's parts fit together. Kernels check no bounds, so nothing unchecked may come from a file."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from phylograft.engine.core.arrays import offsets
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.run_table import RunTable
from phylograft.engine.core.runs import Runs
from phylograft.engine.core.tree import NO_NODE, Tree
from phylograft.engine.project.curation import VERDICTS
from phylograft.engine.project.state import Project

_CHUNK = 1000  # rows at once, which stay in the processor's cache
LARGEST_ID = 100_000_000  # identifiers index tables, so a wild one would take all the memory there is


def first_fault(project: Project) -> str:
    """In words; "" if there is none. Each test relies on those before it."""
    return next(_faults(project), "")


def _faults(project: Project) -> Iterator[str]:
    yield from _reference_faults(project.reference)
    if not _are_identifiers(project.column_order):
        yield "its columns are misnumbered"
    known = np.isin(project.column_order, project.reference.column_ids)
    if not np.array_equal(project.column_order[known], project.reference.column_ids):
        yield "the reference's columns are missing or out of order"
    if any(query.qualities and len(query.qualities) != len(query.letters) for query in project.queries.values()):
        yield "a query's qualities do not match its letters"
    for query in (one for one in project.queries.values() if one.spacer or one.edges):
        size = len(query.letters)
        if not 0 <= query.spacer <= size or not all(-1 <= start < end <= size for start, end, _ in query.edges):
            yield "a query's graph has letters that do not exist"
    if not project.outcomes.keys() <= project.queries.keys():
        yield "a result has no query"
    yield from _result_faults(project)
    yield from _curation_faults(project)


def _are_identifiers(ids: np.ndarray) -> bool:
    return bool(ids.min(initial=0) >= 0 and ids.max(initial=0) <= LARGEST_ID and np.all(np.diff(np.sort(ids)) > 0))


def _is_tree(tree: Tree) -> bool:
    sizes = {len(part) for part in (tree.parent, tree.length, tree.labels, tree.annotations, tree.ids)}
    if len(sizes) != 1 or not len(tree) or not _are_identifiers(tree.ids) or tree.parent[-1] != NO_NODE:
        return False
    if np.any(tree.parent[:-1] <= np.arange(tree.root)) or tree.parent.max() > tree.root:
        return False
    # In post-order, each clade is one unbroken range of indices.
    return all(
        tree.first[following] == child + 1 for below in tree.children for child, following in pairwise(below)
    ) and all(below[-1] == node - 1 for node, below in enumerate(tree.children) if below)


def _reference_faults(reference: Reference) -> Iterator[str]:
    tree, alignment = reference.tree, reference.alignment
    if not _is_tree(tree) or not tree.is_binary or (reference.given_tree and not _is_tree(reference.given_tree)):
        yield "its tree is not a tree"
    if not np.all(np.isfinite(tree.length[:-1]) & (tree.length[:-1] >= 0)):
        yield "its tree has branches without a length"
    if len(reference.row_of_node) != len(tree) or np.any(reference.row_of_node[~tree.is_leaf] != -1):
        yield "its tree and its rows do not match"
    if not np.array_equal(np.sort(reference.row_of_node[tree.leaves]), np.arange(len(alignment))):
        yield "its tree and its rows do not match"
    widths = {len(reference.column_ids), alignment.width, (reference.set_aside or alignment).width}
    if len(widths) != 1 or not _are_identifiers(reference.column_ids):
        yield "the reference's columns are misnumbered"
    if not _has_nodes(tree, (node for tag in reference.tags for node in tag.nodes)):
        yield "a tag is on a node that the tree lacks"
    own = set(reference.column_ids.tolist())
    if not all(tree.has_id(leaf) and own.issuperset(columns) for leaf, *columns in reference.junctions):
        yield "a splice is on a leaf or a column that does not exist"


def _has_nodes(tree: Tree, nodes: Iterable[int]) -> bool:
    return set(nodes) <= set(tree.ids.tolist())


def _result_faults(project: Project) -> Iterator[str]:
    placements = list(project.placements())
    rows = [(row, placed.size(project.queries[placed.query])) for placed in placements for row in placed.rows]
    nodes = {candidate.node for placed in placements for candidate in placed.candidates}
    nodes.update((row.node for row, _ in rows), (placed.clade for placed in placements))
    if not _has_nodes(project.reference.tree, nodes | {contig.node for contig in project.contigs}):
        yield "a result is on a node that the tree lacks"
    if not all(placed.rows and placed.candidates for placed in placements):
        yield "a placement has no row or no branch"
    if any(len(row.confidence) not in (0, size) for row, size in rows):
        yield "a row's confidences do not match its letters"
    runs = [row.runs for row, _ in rows] + [contig.runs for contig in project.contigs]
    sizes = [size for _, size in rows] + [len(contig.letters) for contig in project.contigs]
    if not all(
        _runs_fit(project, runs[at : at + _CHUNK], sizes[at : at + _CHUNK]) for at in range(0, len(runs), _CHUNK)
    ):
        yield "a row has residues or columns that do not exist, or that are out of order"
    if not all(project.queries.keys() >= set(contig.queries) for contig in project.contigs):
        yield "a contig has a read that does not exist"


def _runs_fit(project: Project, rows: list[Runs], sizes: list[int]) -> bool:
    runs, size = RunTable.of(rows), len(project.position_of_column)
    if not len(runs):
        return True
    if min(runs.residue.min(), runs.column.min(), runs.length.min() - 1) < 0:
        return False
    if max(runs.residue.max(), runs.column.max(), runs.length.max()) > LARGEST_ID:
        return False
    ends = runs.residue + runs.length
    if np.any(ends > np.array(sizes)[runs.row]) or np.any(runs.column + runs.length > size):
        return False
    if np.any((runs.row[1:] == runs.row[:-1]) & (runs.residue[1:] < ends[:-1])):
        return False
    position = project.position_of_column
    if np.any(position[runs.columns_in_use(size)] < 0):
        return False
    # Columns must advance, both inside a run and from one run to the next.
    steps_back, last = offsets(np.diff(position) <= 0), runs.column + runs.length - 1
    returns = (runs.row[1:] == runs.row[:-1]) & (position[runs.column[1:]] <= position[last[:-1]])
    return not (np.any(steps_back[last] > steps_back[runs.column]) or returns.any())


def _curation_faults(project: Project) -> Iterator[str]:
    curation = project.curation
    queries = {*curation.decisions, *curation.edited, *curation.moved, *curation.conflicts, *curation.stale}
    if not queries.union(*(note.queries for note in curation.notes)) <= project.queries.keys():
        yield "a decision or a note is about a query that does not exist"
    if not _has_nodes(project.reference.tree, (node for note in curation.notes for node in note.nodes)):
        yield "a note is on a node that the tree lacks"
    if not curation.masked <= set(project.column_order.tolist()):
        yield "a mask is on a column that does not exist"
    own = set(project.reference.column_ids.tolist())
    if not all(len(note.columns) in (0, 2) and own.issuperset(note.columns) for note in curation.notes):
        yield "a note is on a column that does not exist"
    if any(decision.verdict not in VERDICTS for decision in curation.decisions.values()):
        yield "a decision is not understood"
