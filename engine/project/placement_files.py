"""Placements as jplace, on the tree that the user gave, and as a table."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from phylograft.engine.core.branch_map import BranchMap
from phylograft.engine.core.files import PathLike
from phylograft.engine.core.placement import Candidate, Rejection
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.runs import Runs
from phylograft.engine.core.version import VERSION
from phylograft.engine.formats.jplace_writer import write_jplace
from phylograft.engine.formats.newick import format_newick
from phylograft.engine.formats.tables import text_cell, write_table
from phylograft.engine.project.repeating import extend_command
from phylograft.engine.project.rows import aligned_confidences, candidate_at, named_rows, outer_runs
from phylograft.engine.project.state import Project

NOT_REACHED = "not aligned yet: the run was stopped before it, or it was added afterwards"
COLUMNS = (
    *("query", "node", "edge_num", "weight", "entropy", "expected_distance", "clade", "distal_length"),
    *("pendant_length", "strand", "length", "first_column", "last_column", "left_flank", "right_flank"),
    *("identity", "confidence", "score", "flags", "tag", "decision"),
)


def write_placements(project: Project, path: PathLike) -> None:
    """A query that a person moved has that branch alone, with all the weight."""
    placements, moved = list(project.placements()), project.curation.moved
    choices = [
        (candidate_at(one, one.row.node)._replace(weight=1.0),) if one.query in moved else one.candidates
        for one in placements
    ]
    names = [project.queries[one.query].name for one in placements]
    write_candidates(project.reference, names, choices, extend_command(project, project.settings), path)


def write_candidates(
    reference: Reference, names: Sequence[str], choices: Sequence[Sequence[Candidate]], command: str, path: PathLike
) -> None:
    """As jplace: each of NAMES with its CHOICES. COMMAND would repeat the run."""
    counts = np.fromiter(map(len, choices), np.int64, len(choices))
    flat = np.fromiter(chain.from_iterable(chain.from_iterable(choices)), float, 5 * int(counts.sum()))
    node, weight, likelihood, distal, pendant = np.nan_to_num(flat, posinf=1e9, neginf=-1e9).reshape(-1, 5).T
    branches = BranchMap.to_given(reference)
    edge, distal = branches.locate(reference.tree.index_of[node.astype(int)], distal)
    table = np.column_stack((edge, likelihood, weight, distal, pendant))
    if reference.given_tree:
        counts, table = _one_line_for_each_edge(counts, table)
    metadata = {"invocation": command, "software": f"Phylograft {VERSION}"}
    newick = format_newick(branches.target, nhx=False, edge_numbers=True)
    write_jplace(path, newick, names, counts, table, metadata)


def _one_line_for_each_edge(counts: np.ndarray, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rooting cuts a given branch in two. Its halves pool their weight, at the point of the heavier."""
    owner = np.repeat(np.arange(len(counts)), counts)
    _, first, group = np.unique(owner << 32 | table[:, 0].astype(np.int64), return_index=True, return_inverse=True)
    if len(first) == len(table):
        return counts, table
    pooled = table[first]
    pooled[:, 2] = np.minimum(np.bincount(group, table[:, 2]), 1.0)
    return np.bincount(owner[first], minlength=len(counts)), pooled[np.lexsort((first, -pooled[:, 2], owner[first]))]


def write_placement_table(project: Project, path: PathLike) -> None:
    write_table(path, COLUMNS, _placement_lines(project))


def _placement_lines(project: Project) -> Iterator[str]:
    tree, curation, rows = project.reference.tree, project.curation, list(named_rows(project))
    if not rows:
        return
    node_names = dict(zip(tree.ids.tolist(), map(text_cell, tree.names)))
    points = [candidate_at(placement, row.node) for _, placement, row in rows]
    edges, _ = BranchMap.to_given(project.reference).locate(
        tree.index_of[[point.node for point in points]], np.nan_to_num([point.distal_length for point in points])
    )
    confidences = aligned_confidences([row for _, _, row in rows]).tolist()
    reaches = _reaches(project, [row.runs for _, _, row in rows])
    for (name, placement, row), point, edge, confidence, (first, last, start, end) in zip(
        rows, points, edges.tolist(), confidences, reaches
    ):
        query, decision = project.queries[placement.query], curation.decisions.get(placement.query)
        size, flags = placement.size(query), placement.flags
        span = f"{first}\t{last}\t{start}\t{size - end}" if end else f"\t\t0\t{size}"
        if query.id in curation.moved:
            flags += ("moved",)
        if query.id in curation.edited:
            flags += ("edited",)
        if query.id in curation.stale:
            flags += ("stale",)
        identity, score = (f"{placement.identity:.4f}", f"{placement.score:.1f}") if placement.is_scored else ("", "")
        yield (
            f"{text_cell(name)}\t{node_names[row.node]}\t{edge}\t{point.weight:.4f}\t{abs(placement.entropy):.4f}\t"
            f"{placement.expected_distance:.6g}\t{node_names[placement.clade]}\t{point.distal_length:.6g}\t"
            f"{point.pendant_length:.6g}\t{'-' if placement.reverse else '+'}\t{size}\t{span}\t"
            f"{identity}\t{f'{confidence:.3f}' if row.confidence else ''}\t{score}\t"
            f"{','.join(flags)}\t{query.tag and text_cell(query.tag)}\t{decision.verdict if decision else ''}"
        )


def _reaches(project: Project, rows: list[Runs]) -> list[list[int]]:
    """For each row: the first and last of the reference's columns that it reaches, counting from 1; and where its
    aligned residues start and end."""
    position, (first, last) = project.position_of_column, outer_runs(rows)
    own, ends = position[project.reference.column_ids], last[:, :2] + last[:, 2:]
    left = np.searchsorted(own, position.take(first[:, 1], mode="clip")) + 1 if len(own) else first[:, 1]
    right = np.searchsorted(own, position.take(ends[:, 1] - 1, mode="clip"), "right") if len(own) else left
    return np.column_stack((left, right, first[:, 0], ends[:, 0])).tolist()


def write_rejected(project: Project, path: PathLike) -> None:
    """Every query that has no row, and why."""
    lines, outcomes = [], project.outcomes
    for query in project.queries.values():
        outcome = outcomes.get(query.id)
        if outcome is None or isinstance(outcome, Rejection):
            reason = outcome.reason if outcome else NOT_REACHED
            lines.append(
                f"{text_cell(query.name)}\t{text_cell(reason)}\t{len(query.letters)}\t{text_cell(query.source)}"
            )
    write_table(path, ("query", "reason", "length", "file"), lines)
