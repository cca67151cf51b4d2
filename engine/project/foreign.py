"""Another program's placements, as a project to look at."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import combinations
from math import log2

import numpy as np

from phylograft.engine.core.alphabet import GAP_LETTERS, IS_GAP
from phylograft.engine.core.branch_map import BranchMap
from phylograft.engine.core.placement import Candidate, Extension, Outcome, Placement, Rejection, Row
from phylograft.engine.core.query import Query
from phylograft.engine.core.reference import Reference
from phylograft.engine.core.runs import Runs, runs_from_columns
from phylograft.engine.core.tree import Tree
from phylograft.engine.core.wording import counted, quoted
from phylograft.engine.formats.contents import Contents, GivenPlacement, Sequences
from phylograft.engine.formats.newick import format_newick
from phylograft.engine.formats.queries import make_queries
from phylograft.engine.formats.reading import all_sequences
from phylograft.engine.project.roles import Roles, input_file
from phylograft.engine.project.state import Project

_CLADE_SHARE = 0.95


class ForeignPlacements:
    """A jplace file has no residues. A file that comes with it may hold the reference's, the queries', or both."""

    def __init__(self, files: list[Contents], roles: Roles) -> None:
        assert roles.guide
        self._given = roles.guide.given.tree
        self._files = [file for file in files if file.placements is not None]
        for file in self._files[1:]:
            if _shape(file.trees[0].tree) != _shape(self._given):
                problem = f"These placements are on another tree than those of {quoted(self._files[0].source.name)}."
                raise file.source.error(problem, "Open one of the two at a time.")
        placed = {one.name for file in self._files for one in file.placements or ()} - set(self._given.labels)
        parts = [(file, all_sequences(file)) for file in roles.others]
        rows = roles.rows
        if rows:
            own = [row for row, name in enumerate(rows.sequences.names) if name in placed]
            parts.append((rows.file, rows.sequences.some(own)))
            rest = sorted(set(range(len(rows.sequences.names))) - set(own))
            rows = rows._replace(sequences=rows.sequences.some(rest)) if rest and not rows.sequences.qualities else None
        self.roles = Roles(rows, roles.guide, [])
        self._rows: dict[str, bytes] = {}
        self._sequence_files = [file for file, _ in parts if not rows or file is not rows.file]
        for file, sequences in parts:
            self._rows |= zip(sequences.names, sequences.rows)
            if unplaced := len(set(sequences.names) - placed):
                file.source.note(f"Left out {counted(unplaced, 'sequence')} that the jplace file does not place.")

    def added_to(self, project: Project) -> Project:
        """PROJECT is made of `roles`."""
        reference, inputs, notices = project.reference, list(project.inputs), list(project.notices)
        queries: dict[int, Query] = {}
        outcomes: dict[int, Outcome] = {}
        for file in self._files:
            source, given = file.source, file.placements or []
            rows = [self._rows.get(one.name, b"") for one in given]
            masses = ["" if one.mass == 1 else f"mass={one.mass:g}" for one in given]
            sequences = Sequences(
                [one.name for one in given], [row.translate(None, GAP_LETTERS) for row in rows], masses
            )
            names = {query.name for query in queries.values()}
            made = make_queries(source, sequences, len(queries), "", set(reference.tree.names), names)
            runs = [_runs(row, reference) for row in rows]
            queries |= {query.id: query for query in made}
            found = _outcomes([query.id for query in made], given, runs, self._given, reference.tree)
            outcomes |= {outcome.query: outcome for outcome in found}
            lacking = sum(not own for own in runs)
            source.note(
                f"These are another program's placements of {counted(len(given), 'query', 'queries')}."
                + (
                    f" To see the residues of {lacking:,}, open it with the alignment that was placed."
                    if lacking
                    else ""
                )
            )
        for file in (*self._files, *self._sequence_files):
            notices += file.source.notices
            inputs += [input_file("queries", file.source)] if file is not self._files[0] else []
        return replace(
            project,
            queries=queries,
            extension=Extension(outcomes, reference.column_ids),
            inputs=tuple(inputs),
            notices=tuple(dict.fromkeys(notices)),
            differs_from_inputs=True,
        )


def _shape(tree: Tree) -> str:
    return format_newick(replace(tree, length=np.full(len(tree), np.nan)), nhx=False)


def _runs(row: bytes, reference: Reference) -> Runs:
    """A row that has the reference's width is taken to be aligned to it."""
    if len(row) != reference.alignment.width:
        return Runs()
    return runs_from_columns(reference.column_ids[~IS_GAP[np.frombuffer(row, np.uint8)]])


def _outcomes(
    ids: list[int], given: Sequence[GivenPlacement], runs: list[Runs], given_tree: Tree, tree: Tree
) -> list[Outcome]:
    """On TREE, which is GIVEN_TREE rooted and made binary."""
    flat = [candidate for one in given for candidate in one.candidates]
    nodes, distal = BranchMap(given_tree, tree).locate([one.node for one in flat], [one.distal_length for one in flat])
    moved = (one._replace(node=node, distal_length=up) for one, node, up in zip(flat, nodes.tolist(), distal.tolist()))
    ancestor, depth, node_ids = cache(tree.common_ancestor), tree.depth.tolist(), tree.ids.tolist()
    outcomes: list[Outcome] = []
    for query, one, own in zip(ids, given, runs):
        candidates = [next(moved) for _ in one.candidates]
        if not candidates:
            outcomes.append(Rejection(query, "the jplace file gives it no branch"))
            continue
        entropy, distance, clade = _spread(candidates, tree, ancestor, depth)
        listed = tuple(each._replace(node=node_ids[each.node]) for each in candidates)
        row = Row(listed[0].node, own, b"")
        outcomes.append(Placement(query, (row,), False, listed, entropy, distance, node_ids[clade], 0.0, 0.0))
    return outcomes


def _spread(
    candidates: list[Candidate], tree: Tree, ancestor: Callable[[int, int], int], depth: list[float]
) -> tuple[float, float, int]:
    """Entropy, expected distance and smallest clade, from the branches that the file lists. Nodes are indices."""
    total = sum(each.weight for each in candidates)
    shares = [each.weight / total if total else 1 / len(candidates) for each in candidates]
    points = [(each.node, depth[each.node] - each.distal_length, share) for each, share in zip(candidates, shares)]
    distance = 0.0
    for (a, a_depth, a_share), (b, b_depth, b_share) in combinations(points[:30], 2):
        fork = min(depth[ancestor(a, b)], a_depth, b_depth)
        distance += 2 * a_share * b_share * (a_depth + b_depth - 2 * fork)
    forks = sorted({ancestor(points[0][0], node) for node, _, _ in points})
    clade = next(
        (
            fork
            for fork in forks
            if sum(share for node, _, share in points if tree.contains(fork, node)) >= _CLADE_SHARE
        ),
        forks[-1],
    )
    return abs(sum(share * log2(share) for share in shares if share)), distance, clade
